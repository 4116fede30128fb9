flows:
- destinations: [3]
  source: 1
links:
- between: [1, 2]
  quality: weak
- between: [2, 3]
  quality: weak
settings: {run.duration_s: 30}
