# A light flow over three hops.
name: line-light
links:
  - {between: [1, 2]}
  - {between: [2, 3]}
  - {between: [3, 4]}
flows:
  - {source: 1, destinations: [4], rate_pps: 2}
settings:
  run.duration_s: 30
