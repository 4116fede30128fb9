# Two channels have a primary user that is faint enough to be sent over, and so must be sensed.
name: suite:primary-user
links:
  - {between: [1, 2]}
  - {between: [2, 3]}
flows:
  - {source: 1, destinations: [3]}
primary_users:
  - {channel_ghz: 2.41, received_dbm: -104}
  - {channel_ghz: 2.43, received_dbm: -100, near: [2, 3]}
settings:
  run.duration_s: 30
