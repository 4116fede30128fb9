# The relay of a coded flow restarts while it holds generations, which only repair can bring back.
name: suite:multicast-restart
links:
  - {between: [1, 2]}
  - {between: [2, 3]}
  - {between: [2, 4]}
flows:
  - {source: 1, destinations: [3, 4], rate_pps: 8, arrivals: constant}
events:
  # A destination is out of reach just before, so that the relay is sure to hold something.
  - {at_s: 5, link: [2, 3], state: down}
  - {at_s: 6, node: 2, state: down}
  - {at_s: 7, link: [2, 3], state: up}
  - {at_s: 7, node: 2, state: up}
settings:
  run.duration_s: 40
