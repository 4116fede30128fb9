# Short queues spread a saturated flow over every relay, so five senders want two channels.
# The relays of each pair are hidden from each other. It has one flow, as the shares of several vary too much from seed to seed.
name: suite:crowded
links:
  - {between: [1, 2]}
  - {between: [1, 3]}
  - {between: [2, 4]}
  - {between: [3, 4]}
  - {between: [2, 5]}
  - {between: [3, 5]}
  - {between: [4, 6]}
  - {between: [5, 6]}
flows:
  - {source: 1, destinations: [6]}
settings:
  run.duration_s: 20
  mac.data_s: 0.3
  routing.queue_packets: 16
  routing.bias_packets: 8
  mac.decision_ms: 2
  radio.channel_count: 2
