# The paper's own choices at the fast profile's pace: random hopping, no ACKs and plain backpressure.
name: suite:paper-mac
links:
  - {between: [1, 2]}
  - {between: [2, 3]}
flows:
  - {source: 1, destinations: [3]}
settings:
  mac.hopping: random
  mac.acks: false
  mac.decision_ms: 2
  routing.policy: paper
  mac.data_s: 0.2
  routing.queue_packets: 16
  run.duration_s: 20
