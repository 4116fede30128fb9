# The schedule carries a saturated flow along a tree to two destinations, one of them over a lossy link.
name: suite:tdma
links:
  - {between: [1, 2]}
  - {between: [2, 3]}
  - {between: [3, 4]}
  - {between: [3, 5], loss_db: 94}
flows:
  - {source: 1, destinations: [4, 5]}
settings:
  mac.protocol: tdma
  run.duration_s: 20
