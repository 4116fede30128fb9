# Two rows of three.
# Reconstructed from the paper's text.
name: grid
links:
  - {between: [1, 2]}
  - {between: [2, 3]}
  - {between: [4, 5]}
  - {between: [5, 6]}
  - {between: [1, 4]}
  - {between: [2, 5]}
  - {between: [3, 6]}
flows:
  - {source: 1, destinations: [6]}
