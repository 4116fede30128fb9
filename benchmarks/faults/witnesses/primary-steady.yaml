# A primary user holds one channel throughout.
name: primary-steady
links:
  - {between: [1, 2]}
  - {between: [2, 3]}
  - {between: [3, 4]}
flows:
  - {source: 1, destinations: [4], rate_pps: 10}
primary_users:
  - {channel_ghz: 2.43}
settings:
  run.duration_s: 20
