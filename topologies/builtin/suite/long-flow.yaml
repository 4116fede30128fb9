# Over 10,000 packets cross one link, and are small so as to cost little.
# Most are refused at the source, which takes the sequence numbers past 65,536 without a frame on the air.
name: suite:long-flow
links:
  - {between: [1, 2]}
flows:
  - {source: 1, destinations: [2], rate_pps: 2400, arrivals: constant}
settings:
  traffic.packet_bytes: 8
  radio.modulation: qpsk
  routing.queue_packets: 512
  run.duration_s: 31
