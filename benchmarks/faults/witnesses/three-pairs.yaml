# Three saturated pairs, all in earshot of each other.
name: three-pairs
links:
  - {between: [1, 2]}
  - {between: [1, 3]}
  - {between: [1, 4]}
  - {between: [1, 5]}
  - {between: [1, 6]}
  - {between: [2, 3]}
  - {between: [2, 4]}
  - {between: [2, 5]}
  - {between: [2, 6]}
  - {between: [3, 4]}
  - {between: [3, 5]}
  - {between: [3, 6]}
  - {between: [4, 5]}
  - {between: [4, 6]}
  - {between: [5, 6]}
flows:
  - {source: 1, destinations: [2]}
  - {source: 3, destinations: [4]}
  - {source: 5, destinations: [6]}
settings:
  run.duration_s: 12
