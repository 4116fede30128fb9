# Rate control must use the fastest scheme on one link, learn what an echo costs on the other, and follow a drop.
name: suite:adaptive
links:
  - {between: [1, 2]}
  - {between: [2, 3], loss_db: 86, multipath: [{delay_us: 5, gain_db: -2}]}
flows:
  - {source: 1, destinations: [3]}
events:
  - {at_s: 8, link: [1, 2], loss_db: 97}
settings:
  radio.modulation: bpsk_1/2
  rate.control: snr
  routing.queue_packets: 32
  run.duration_s: 15
