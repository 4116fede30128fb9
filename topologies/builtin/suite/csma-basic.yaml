# With no RTS, the relay tells its backlog in its ACKs. The source is saturated, but pauses.
name: suite:csma-basic
links:
  - {between: [1, 2]}
  - {between: [2, 3]}
flows:
  - {source: 1, destinations: [3], on_s: 1.5, off_s: 0.5}
settings:
  mac.protocol: csma
  mac.rts_cts: false
  mac.data_s: 0.1
  routing.queue_packets: 8
  run.duration_s: 16
