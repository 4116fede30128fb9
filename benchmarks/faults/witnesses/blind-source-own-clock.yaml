flows:
- destinations: [3]
  rate_pps: 10
  source: 1
  start_s: 2
links:
- between: [1, 2]
- between: [2, 3]
settings: {run.duration_s: 30}
