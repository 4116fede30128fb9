# tne experiment examples/speed.yaml --out speed
title: Delivery against speed, for 20 nodes under two MACs

campaigns:
  moving:
    topology: random:20
    redraw: true
    repeat: 10
    duration: 120
    set:
      mobility.model: random_waypoint
      traffic.random_flows: 3
      traffic.rate_pps: 1
    sweep:
      mac.protocol: [dsa, csma]
      mobility.speed_mps: [1, 10, 30, 60]

comparisons:
  macs: {of: moving, by: mac.protocol}

figures:
  # Of all the packets that were offered, so one that is still on its way at the end counts as not delivered.
  delivery: {of: moving, y: delivered_share, xlabel: Mean speed (m/s), ylabel: Share of packets delivered}
  delay: {of: moving, y: delay, xlabel: Mean speed (m/s)}
