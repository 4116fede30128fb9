# A flow at about two thirds of what three hops carry.
name: line-busy
links:
  - {between: [1, 2]}
  - {between: [2, 3]}
  - {between: [3, 4]}
flows:
  - {source: 1, destinations: [4], rate_pps: 18}
settings:
  run.duration_s: 20
