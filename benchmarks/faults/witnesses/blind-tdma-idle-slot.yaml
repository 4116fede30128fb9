flows:
- destinations: [2]
  rate_pps: 10
  source: 1
links:
- between: [1, 2]
settings: {mac.protocol: tdma, run.duration_s: 20}
