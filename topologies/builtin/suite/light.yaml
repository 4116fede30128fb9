# Nodes are idle for most of the time, so delay is that of waking and meeting, and overhead is that of keeping in touch.
# The rates have no common rhythm with each other or with the hopping, and each link needs a power of its own.
name: suite:light
links:
  - {between: [1, 2]}
  - {between: [2, 3], loss_db: 90}
  - {between: [3, 4], loss_db: 82}
flows:
  - {source: 1, destinations: [4], rate_pps: 1.7, arrivals: constant}
  - {source: 1, destinations: [2], rate_pps: 0.73, arrivals: constant}
