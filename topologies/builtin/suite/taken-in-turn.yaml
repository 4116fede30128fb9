# Primary users take every channel in turn, two at a time, so the flow must vacate its channel and find the free one.
name: suite:taken-in-turn
links:
  - {between: [1, 2]}
flows:
  - {source: 1, destinations: [2]}
primary_users:
  - {channel_ghz: 2.41, received_dbm: -100, bursts_s: [[1, 3]], repeat_s: 3}
  - {channel_ghz: 2.43, received_dbm: -100, bursts_s: [[0, 1], [2, 3]], repeat_s: 3}
  - {channel_ghz: 2.46, received_dbm: -100, bursts_s: [[0, 2]], repeat_s: 3}
settings:
  mac.vacate_ms: 20
  run.duration_s: 24
