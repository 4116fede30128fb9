# The only path is cut for six seconds.
name: link-returns
links:
  - {between: [1, 2]}
  - {between: [2, 3]}
  - {between: [3, 4]}
flows:
  - {source: 1, destinations: [4], rate_pps: 5}
events:
  - {at_s: 6, link: [2, 3], state: down}
  - {at_s: 12, link: [2, 3], state: up}
settings:
  run.duration_s: 30
