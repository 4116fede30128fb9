flows:
- destinations: [4]
  source: 1
links:
- between: [1, 2]
- between: [2, 3]
- between: [3, 4]
  loss_db: 97
settings: {run.duration_s: 40}
