flows:
- destinations: [3, 4]
  rate_pps: 4
  source: 1
links:
- between: [1, 2]
- between: [2, 3]
- between: [2, 4]
settings: {run.duration_s: 30}
