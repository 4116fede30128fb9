# One node sends a frequent and a rare flow.
name: two-flows-one-source
links:
  - {between: [1, 2]}
  - {between: [2, 3]}
flows:
  - {source: 1, destinations: [3], rate_pps: 3}
  - {source: 1, destinations: [2], rate_pps: 0.5}
settings:
  run.duration_s: 30
