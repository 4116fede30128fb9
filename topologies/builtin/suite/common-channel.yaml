# The first and last hops of a saturated flow can send at once, if they agree on different channels for their DATA.
name: suite:common-channel
links:
  - {between: [1, 2]}
  - {between: [2, 3]}
  - {between: [3, 4]}
flows:
  - {source: 1, destinations: [4]}
settings:
  mac.protocol: common_channel
  mac.data_s: 0.1
  routing.policy: hop_bias
  run.duration_s: 16
