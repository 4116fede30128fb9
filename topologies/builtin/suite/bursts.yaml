# Each burst fills most of a queue, which drains before the next. The direct link is too lossy to be worth taking.
name: suite:bursts
links:
  - {between: [1, 2], quality: weak}
  - {between: [2, 3]}
  - {between: [1, 3], loss_db: 97.5}
flows:
  - {source: 1, destinations: [3], rate_pps: 50, arrivals: constant, on_s: 1, off_s: 3}
settings:
  run.duration_s: 48
