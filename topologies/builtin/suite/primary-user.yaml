# One primary user is faint enough to be sent over, and so must be sensed. The other is strong, and comes and goes.
name: suite:primary-user
links:
  - {between: [1, 2]}
  - {between: [2, 3]}
flows:
  - {source: 1, destinations: [3], rate_pps: 11, arrivals: constant}
primary_users:
  - {channel_ghz: 2.41, received_dbm: -104}
  - {channel_ghz: 2.43, busy_s: 0.5, idle_s: 0.5}
settings:
  run.duration_s: 40
