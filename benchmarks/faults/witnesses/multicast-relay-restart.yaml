# The relay of a multicast flow restarts while it holds packets.
name: multicast-relay-restart
links:
  - {between: [1, 2]}
  - {between: [2, 3]}
  - {between: [2, 4]}
flows:
  - {source: 1, destinations: [3, 4], packets: 200}
events:
  - {at_s: 4, node: 2, state: down}
  - {at_s: 5, node: 2, state: up}
settings:
  run.duration_s: 40
