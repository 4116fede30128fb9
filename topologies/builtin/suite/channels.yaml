# Three pairs all hear each other, and carry most if each keeps to a channel of its own.
name: suite:channels
positions:
  - {node: 1, x_m: 0, y_m: 0}
  - {node: 2, x_m: 10, y_m: 0}
  - {node: 3, x_m: 0, y_m: 5}
  - {node: 4, x_m: 10, y_m: 5}
  - {node: 5, x_m: 0, y_m: 10}
  - {node: 6, x_m: 10, y_m: 10}
flows:
  - {source: 1, destinations: [2]}
  - {source: 3, destinations: [4]}
  - {source: 5, destinations: [6]}
settings:
  channel.range_m: 20
  run.duration_s: 20
