# A steady flow that nearly fills one weak link.
name: pair-lossy
links:
  - {between: [1, 2], quality: weak}
flows:
  - {source: 1, destinations: [2]}
settings:
  run.duration_s: 20
