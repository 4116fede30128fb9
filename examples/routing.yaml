# tne experiment examples/routing.yaml --out routing
title: Three routing protocols against speed

campaigns:
  moving:
    topology: random:20
    redraw: true
    repeat: 10
    duration: 150
    set:
      mobility.model: random_waypoint
      mobility.width_m: 900
      mobility.height_m: 300
      channel.range_m: 250
      traffic.random_flows: 3
      traffic.rate_pps: 2
      # OLSR must have learned the network first.
      flows.*.start_s: 15
      mac.protocol: csma
      radio.channel_count: 1
    sweep:
      routing.protocol: [distance_vector, aodv, olsr]
      mobility.speed_mps: [1, 5, 10, 20]

comparisons:
  protocols: {of: moving, by: routing.protocol}

figures:
  delivery: {of: moving, y: delivery_ratio, xlabel: Mean speed (m/s)}
  # The default holds packets until it has a route again, so its delivery must be read beside its delay.
  delay: {of: moving, y: delay, xlabel: Mean speed (m/s), log: y}
  routing: {of: moving, y: routing_frames_per_packet, xlabel: Mean speed (m/s)}
  overhead: {of: moving, y: overhead, xlabel: Mean speed (m/s)}
