# The relay has a saturated flow of its own.
name: relay-with-own-flow
links:
  - {between: [1, 2]}
  - {between: [2, 3]}
  - {between: [3, 4]}
flows:
  - {source: 1, destinations: [4]}
  - {source: 2, destinations: [3]}
settings:
  run.duration_s: 30
