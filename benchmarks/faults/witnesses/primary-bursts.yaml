# Primary users come and go on two of the three channels.
name: primary-bursts
links:
  - {between: [1, 2]}
  - {between: [2, 3]}
  - {between: [3, 4]}
flows:
  - {source: 1, destinations: [4], rate_pps: 10}
primary_users:
  - {channel_ghz: 2.41, busy_s: 4, idle_s: 4}
  - {channel_ghz: 2.43, busy_s: 4, idle_s: 4}
settings:
  run.duration_s: 30
