# Seven nodes in a row.
# Reconstructed from the paper's text.
name: line
links:
  - {between: [1, 2]}
  - {between: [2, 3]}
  - {between: [3, 4]}
  - {between: [4, 5]}
  - {between: [5, 6]}
  - {between: [6, 7]}
flows:
  - {source: 1, destinations: [7]}
