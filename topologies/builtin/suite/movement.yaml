# The destination leaves the source's range for that of a relay, so both power and route must follow it.
name: suite:movement
positions:
  - {node: 1, x_m: 0, y_m: 0}
  - {node: 2, x_m: 40, y_m: 0}
  - {node: 3, x_m: 5, y_m: 10}
flows:
  - {source: 1, destinations: [3]}
events:
  - {at_s: 3, node: 3, x_m: 85, y_m: 10, speed_mps: 4}
settings:
  channel.path_loss: log_distance
  run.duration_s: 40
