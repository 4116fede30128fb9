# A steady multicast flow through one relay, over weak links.
name: multicast-lossy
links:
  - {between: [1, 2], quality: weak}
  - {between: [2, 3], quality: weak}
  - {between: [2, 4], quality: weak}
flows:
  - {source: 1, destinations: [3, 4], rate_pps: 8}
settings:
  run.duration_s: 25
