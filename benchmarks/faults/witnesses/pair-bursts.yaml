# A source that is on for one second in three, at more than its link carries.
name: pair-bursts
links:
  - {between: [1, 2]}
flows:
  - {source: 1, destinations: [2], rate_pps: 100, arrivals: constant, on_s: 1, off_s: 2}
settings:
  run.duration_s: 30
