flows:
- destinations: [6]
  rate_pps: 8
  source: 1
links:
- between: [1, 2]
- between: [2, 3]
- between: [3, 4]
- between: [4, 5]
- between: [5, 6]
settings: {run.duration_s: 30}
