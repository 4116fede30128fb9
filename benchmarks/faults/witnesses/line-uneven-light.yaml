# A light flow over a short, a long and a middling link.
name: line-uneven-light
links:
  - {between: [1, 2]}
  - {between: [2, 3], loss_db: 94}
  - {between: [3, 4], loss_db: 80}
flows:
  - {source: 1, destinations: [4], rate_pps: 2}
settings:
  run.duration_s: 30
