# A light multicast flow through one relay.
name: multicast-light
links:
  - {between: [1, 2]}
  - {between: [2, 3]}
  - {between: [2, 4]}
flows:
  - {source: 1, destinations: [3, 4], rate_pps: 2}
settings:
  run.duration_s: 30
