# A distant primary user, 8 dB above the noise, holds one channel.
name: primary-faint
links:
  - {between: [1, 2]}
  - {between: [2, 3]}
  - {between: [3, 4]}
flows:
  - {source: 1, destinations: [4], rate_pps: 10}
primary_users:
  - {channel_ghz: 2.43, received_dbm: -102}
settings:
  run.duration_s: 20
