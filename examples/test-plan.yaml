# On tne's node:  tne run --topology examples/test-plan.yaml --repeat 5
# On devices:     the same, with --channel rf --testbed FILE
name: test-plan

# Two ways from node 1 to node 4: through 2, or the longer one through 3 and 5.
links:
  - between: [1, 2]
  - between: [2, 4]
  - between: [1, 3]
  - between: [3, 5]
  - between: [5, 4]

flows:
  # Voice, in frames of 200 ms. It starts once the routes have had time to form.
  - {source: 1, destinations: [4], rate_pps: 5, arrivals: constant, deadline_s: 0.5, start_s: 20}
  # A transfer of 50 kB.
  - {source: 3, destinations: [4], packets: 100, rate_pps: 10, arrivals: constant, start_s: 22}

events:
  - {at_s: 40, node: 2, state: down}

requirements:
  - {figure: flows.1.on_time, at_least: 80%, title: Voice is on time}
  - {figure: flows.1.longest_outage_s, at_most: 8 s, title: Voice survives a relay}
  - {figure: flows.2.completion_s, at_most: 15 s, title: The transfer ends}

settings:
  run.duration_s: 80
