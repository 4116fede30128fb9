# Nodes are idle for most of the time, so delay is that of waking and meeting, and overhead is that of keeping in touch.
name: suite:light
links:
  - {between: [1, 2]}
  - {between: [2, 3]}
  - {between: [3, 4]}
flows:
  - {source: 1, destinations: [4], rate_pps: 2, arrivals: constant}
