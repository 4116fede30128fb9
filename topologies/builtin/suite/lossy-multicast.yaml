# A coded flow needs repair on weak links. It is slow enough to leave blocks part-filled.
name: suite:lossy-multicast
links:
  - {between: [1, 2], quality: weak}
  - {between: [2, 3], quality: weak}
  - {between: [2, 4]}
flows:
  - {source: 1, destinations: [3, 4], rate_pps: 2.9, arrivals: constant}
