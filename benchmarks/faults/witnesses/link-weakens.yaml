# The middle link loses 18 dB, and later gets them back.
name: link-weakens
links:
  - {between: [1, 2]}
  - {between: [2, 3]}
  - {between: [3, 4]}
flows:
  - {source: 1, destinations: [4], rate_pps: 8}
events:
  - {at_s: 8, link: [2, 3], loss_db: 93}
  - {at_s: 14, link: [2, 3], loss_db: 75}
settings:
  run.duration_s: 25
