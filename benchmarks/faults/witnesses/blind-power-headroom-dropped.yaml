flows:
- destinations: [4]
  rate_pps: 10
  source: 1
links:
- between: [1, 2]
  loss_db: 77
- between: [2, 3]
  loss_db: 77
- between: [3, 4]
  loss_db: 77
settings: {run.duration_s: 30}
