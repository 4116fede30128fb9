events:
- at_s: 8
  link: [1, 2]
  quality: down
flows:
- destinations: [3]
  rate_pps: 8
  source: 1
links:
- between: [1, 2]
- between: [2, 3]
- between: [1, 4]
- between: [4, 5]
- between: [5, 6]
- between: [6, 3]
settings: {run.duration_s: 30}
