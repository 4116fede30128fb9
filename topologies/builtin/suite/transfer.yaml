# A file goes uncoded to two destinations, faster than its queue drains, on channels picked at random and at full power.
name: suite:transfer
links:
  - {between: [1, 2]}
  - {between: [2, 3]}
  - {between: [2, 4]}
flows:
  - {source: 1, destinations: [3, 4], file: transfer.txt, rate_pps: 1000}
settings:
  coding.enabled: false
  traffic.packet_bytes: 4
  mac.channel_policy: random
  power.policy: full
  routing.policy: rate_bias
  run.duration_s: 10
