# A saturated flow over four hops.
name: line-saturated
links:
  - {between: [1, 2]}
  - {between: [2, 3]}
  - {between: [3, 4]}
  - {between: [4, 5]}
flows:
  - {source: 1, destinations: [5]}
settings:
  run.duration_s: 20
