# tne experiment examples/network-size.yaml --out network-size
title: Throughput against the size of a random network

campaigns:
  sizes:
    topology: random:N
    redraw: true
    repeat: 10
    duration: 120
    set: {traffic.random_flows: 3}
    sweep: {topology.nodes: [5, 10, 20]}

figures:
  throughput: {of: sizes, xlabel: Nodes}
  delay: {of: sizes, cdf: delay, log: x}
