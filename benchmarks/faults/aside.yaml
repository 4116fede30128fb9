# Slips in the node's code, for measuring what the nightly gate notices. To apply one, replace `old`, which occurs
# once in `file`, by `new`.
#
# `witness` is a scenario in witnesses/ in which the slip makes the figure `harms` at least 10% worse, and by at least
# four standard errors. `seen` is that figure without and with the slip: over the whole run, as the mean of
#
#     tne run --topology witnesses/FILE --channel packet --repeat 8 --seed 101
#
# Overhead and energy are per delivered packet, delay_p95 is of the worst flow, and recovery is from the last event.

- name: first-draw-kept
  area: coding
  slip: The recoder keeps its first draw even when it adds nothing new.
  file: radio_node/network/coding/recoder.py
  old: '            if not stale:

    '
  new: '            if best:

    '
  witness: multicast-lossy.yaml
  harms: delay_p95
  seen: 0.883 -> 1.55 s

- name: beacons-never-slow
  area: mac
  slip: The gap between rounds of SYNs stays at its floor instead of growing.
  file: radio_node/mac/dsa/cyclic_hopping/announcing.py
  old: max(2 * self._idle_gap_us,
  new: min(2 * self._idle_gap_us,
  witness: line-light.yaml
  harms: overhead
  seen: 13.6 -> 36 control frames a packet

- name: relay-away-too-long
  area: mac
  slip: A relay is taken to be busy for the time since the node started, not the length of the burst.
  file: radio_node/mac/data_sending.py
  old: 2 * station.radio.now_us - started_us
  new: 2 * station.radio.now_us - station.bulletin.started_us
  witness: line-busy.yaml
  harms: delay
  seen: 0.444 -> 4.21 s

- name: lost-link-kept-in-routes
  area: routing
  slip: Routes still use a neighbour whose link is lost.
  file: radio_node/mac/neighbours/liveness.py
  old: "return self._hears_us and not self._is_lost"
  new: "return self._hears_us"
  witness: ring-link-cut.yaml
  harms: recovery
  seen: 4.36 s -> none in the 22 s left

- name: broadcast-power-for-nearest
  area: power
  slip: A coded broadcast has the power for its strongest receiver.
  file: radio_node/mac/data_sending.py
  old: "power_dbm = max(\n"
  new: "power_dbm = min(\n"
  witness: multicast-uneven.yaml
  harms: throughput
  seen: 25.4 -> 12.9 packets/s

- name: snr-estimate-only-falls
  area: power
  slip: The SNR estimate takes in falls only.
  file: radio_node/mac/neighbours/link_estimate.py
  old: '* (snr_db - before_db))'
  new: '* min(0.0, snr_db - before_db))'
  witness: link-weakens.yaml
  harms: energy
  seen: 4.66 -> 7.3 uJ a packet

- name: stale-reading-before-beacon
  area: sensing
  slip: An energy reading is not taken before a beacon, so the last one is used.
  file: radio_node/mac/dsa/signalling.py
  old: wanted, sense=True
  new: wanted, sense=False
  witness: primary-steady.yaml
  harms: primary_overlap
  seen: 0 -> 0.182 s

- name: checksum-sequence-wraps
  area: transport
  slip: The sender's checksum covers only the low byte of the sequence number.
  file: radio_node/transport/datagram.py
  old: _HEADER.pack(seq, _checksum(flow, seq, payload))
  new: _HEADER.pack(seq, _checksum(flow, seq & 0xFF, payload))
  witness: line-saturated.yaml
  harms: loss
  seen: 0 -> 0.319 of the packets offered

- name: source-queue-double
  area: transport
  slip: A source's queue is twice as long as a relay's, which only adds waiting.
  file: radio_node/network/flows.py
  old: "queues = PacketQueues(self._node, flow.id, self._settings.routing_queue_packets, self._log)"
  new: "queues = PacketQueues(self._node, flow.id, 2 * self._settings.routing_queue_packets, self._log)"
  witness: line-saturated.yaml
  harms: delay
  seen: 5.37 -> 7.19 s
