# The short way round a ring is cut.
name: ring-link-cut
links:
  - {between: [1, 2]}
  - {between: [2, 6]}
  - {between: [1, 3]}
  - {between: [3, 4]}
  - {between: [4, 5]}
  - {between: [5, 6]}
flows:
  - {source: 1, destinations: [6], rate_pps: 5}
events:
  - {at_s: 8, link: [2, 6], state: down}
settings:
  run.duration_s: 30
