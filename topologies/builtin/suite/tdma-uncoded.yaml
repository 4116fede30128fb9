# With no coding, the schedule ties each packet of a multicast flow to a tree.
name: suite:tdma-uncoded
links:
  - {between: [1, 2]}
  - {between: [2, 3]}
  - {between: [2, 4]}
flows:
  - {source: 1, destinations: [3, 4]}
settings:
  mac.protocol: tdma
  coding.enabled: false
  run.duration_s: 16
