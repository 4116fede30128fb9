# The short route's relay goes down for good.
name: suite:relay-dies
links:
  - {between: [1, 2]}
  - {between: [2, 4]}
  - {between: [1, 3]}
  - {between: [3, 5]}
  - {between: [5, 4]}
flows:
  - {source: 1, destinations: [4], rate_pps: 5, arrivals: constant}
events:
  - {at_s: 10, node: 2, state: down}
settings:
  run.duration_s: 30
