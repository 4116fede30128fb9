# A saturated flow over a short, a long and a middling link.
name: line-uneven
links:
  - {between: [1, 2]}
  - {between: [2, 3], loss_db: 92}
  - {between: [3, 4], loss_db: 80}
flows:
  - {source: 1, destinations: [4]}
settings:
  run.duration_s: 20
