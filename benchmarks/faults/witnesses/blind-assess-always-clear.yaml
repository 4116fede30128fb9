flows:
- destinations: [4]
  rate_pps: 8
  source: 1
links:
- between: [1, 2]
- between: [2, 3]
- between: [3, 4]
primary_users:
- {activity: periodic, busy_s: 2, channel_ghz: 2.41, idle_s: 2}
settings: {run.duration_s: 30}
