# A saturated flow and two slow ones share a relay, and their sources are hidden from each other.
name: suite:flows
links:
  - {between: [1, 2]}
  - {between: [2, 3]}
  - {between: [2, 4]}
flows:
  - {source: 1, destinations: [3]}
  - {source: 3, destinations: [1], rate_pps: 4, arrivals: constant}
  - {source: 4, destinations: [3], rate_pps: 4, arrivals: constant}
