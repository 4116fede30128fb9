# Multicast to two destinations, whose routes share the link 4-5.
# Reconstructed from the paper's text.
name: butterfly
links:
  - {between: [1, 2]}
  - {between: [1, 3]}
  - {between: [2, 4]}
  - {between: [3, 4]}
  - {between: [4, 5]}
  - {between: [2, 6]}
  - {between: [3, 7]}
  - {between: [5, 6]}
  - {between: [5, 7]}
flows:
  - {source: 1, destinations: [6, 7]}
