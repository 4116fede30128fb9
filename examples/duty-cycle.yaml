# tne experiment examples/duty-cycle.yaml --out duty-cycle
title: Throughput and harm against the primary users' duty cycle

scenarios:
  shared:
    links: [{between: [1, 2]}, {between: [2, 3]}]
    flows: [{source: 1, destinations: [3]}]
    primary_users:
      - {channel_ghz: 2.41, busy_s: 1, duty_cycle: 0.25, received_dbm: -98}
      - {channel_ghz: 2.43, busy_s: 1, duty_cycle: 0.25, received_dbm: -98}
      - {channel_ghz: 2.46, busy_s: 1, duty_cycle: 0.25, received_dbm: -98}

campaigns:
  duty:
    topology: shared
    repeat: 5
    duration: 120
    sweep:
      mac.vacate_ms: [none, 60]
      primary_users.*.duty_cycle: [0.1, 0.3, 0.5, 0.7]

comparisons:
  vacating: {of: duty, by: mac.vacate_ms}

figures:
  throughput: &against-duty
    of: duty
    xlabel: Duty cycle of each primary user
    labels: {mac.vacate_ms=none: No promise, mac.vacate_ms=60: Vacates in 60 ms}
  harm: {<<: *against-duty, y: harm}
