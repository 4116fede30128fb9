# Three light flows cross a grid of six.
name: grid-light
links:
  - {between: [1, 2]}
  - {between: [2, 3]}
  - {between: [4, 5]}
  - {between: [5, 6]}
  - {between: [1, 4]}
  - {between: [2, 5]}
  - {between: [3, 6]}
flows:
  - {source: 1, destinations: [6], rate_pps: 3}
  - {source: 3, destinations: [4], rate_pps: 3}
  - {source: 5, destinations: [1], rate_pps: 3}
settings:
  run.duration_s: 20
