# A link of the short route is cut, and comes back. Then its next link gets stronger, so that less power will do.
name: suite:link-returns
links:
  - {between: [1, 2]}
  - {between: [2, 4], loss_db: 88}
  - {between: [1, 3]}
  - {between: [3, 5]}
  - {between: [5, 4]}
flows:
  - {source: 1, destinations: [4], rate_pps: 5, arrivals: constant}
events:
  - {at_s: 5, link: [1, 2], state: down}
  - {at_s: 10, link: [1, 2], state: up}
  - {at_s: 15, link: [2, 4], loss_db: 75}
settings:
  run.duration_s: 30
