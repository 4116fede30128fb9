flows:
- destinations: [1]
  source: 2
- destinations: [1]
  source: 3
- destinations: [1]
  source: 4
links:
- between: [1, 2]
- between: [1, 3]
- between: [2, 3]
- between: [1, 4]
- between: [2, 4]
- between: [3, 4]
settings: {mac.data_s: 0.02, mac.protocol: csma, run.duration_s: 15}
