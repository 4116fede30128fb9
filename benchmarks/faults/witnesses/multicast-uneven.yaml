# A saturated multicast flow to a near neighbour, and over a long link to a far node.
name: multicast-uneven
links:
  - {between: [1, 2]}
  - {between: [1, 3], loss_db: 92}
  - {between: [3, 4]}
flows:
  - {source: 1, destinations: [2, 4]}
settings:
  run.duration_s: 20
