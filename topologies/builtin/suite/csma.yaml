# A saturated flow's first and last senders are hidden from each other. Short bursts make for many contentions.
name: suite:csma
links:
  - {between: [1, 2]}
  - {between: [2, 3]}
  - {between: [3, 4]}
flows:
  - {source: 1, destinations: [4]}
settings:
  mac.protocol: csma
  mac.data_s: 0.1
  routing.policy: shortest_path
  run.duration_s: 20
