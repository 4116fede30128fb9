# A saturated multicast flow through one relay.
name: multicast-saturated
links:
  - {between: [1, 2]}
  - {between: [2, 3]}
  - {between: [2, 4]}
flows:
  - {source: 1, destinations: [3, 4]}
settings:
  run.duration_s: 20
