# A light flow shares its source and path with a saturated one.
name: bulk-and-light
links:
  - {between: [1, 2]}
  - {between: [2, 3]}
flows:
  - {source: 1, destinations: [3]}
  - {source: 1, destinations: [3], rate_pps: 1}
settings:
  run.duration_s: 30
