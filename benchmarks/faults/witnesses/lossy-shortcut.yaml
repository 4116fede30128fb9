# A direct link that loses most frames, beside two clean hops.
name: lossy-shortcut
links:
  - {between: [1, 2]}
  - {between: [2, 3]}
  - {between: [1, 3], loss_db: 97}
flows:
  - {source: 1, destinations: [3], rate_pps: 10}
settings:
  run.duration_s: 20
