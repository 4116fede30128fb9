# Two routes: a short one, and a longer one that starts with a weak link.
# Reconstructed from the paper's text.
name: ring
links:
  - {between: [1, 2]}
  - {between: [2, 5]}
  - {between: [5, 7]}
  - {between: [1, 3], quality: weak}
  - {between: [3, 4]}
  - {between: [4, 6]}
  - {between: [6, 7]}
flows:
  - {source: 1, destinations: [7]}
