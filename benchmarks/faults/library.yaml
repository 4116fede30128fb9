# Slips in the node's code, for measuring what the nightly gate notices. To apply one, replace `old`, which occurs
# once in `file`, by `new`.
#
# `witness` is a scenario in witnesses/ in which the slip makes the figure `harms` at least 10% worse, and by at least
# four standard errors. `seen` is that figure without and with the slip: over the whole run, as the mean of
#
#     tne run --topology witnesses/FILE --channel packet --repeat 8 --seed 101
#
# Overhead and energy are per delivered packet, delay_p95 is of the worst flow, and recovery is from the last event.

- name: flush-timer-restarts
  area: coding
  slip: Every packet restarts the flush timer of a part-filled block.
  file: radio_node/network/coding/source.py
  old: 'if not self._block and self._settings.coding_flush:'
  new: 'if self._settings.coding_flush:'
  witness: multicast-light.yaml
  harms: delay_p95
  seen: 0.649 -> 1.1 s

- name: flush-not-scheduled
  area: coding
  slip: An idle coded source does not wake for its flush.
  file: radio_node/network/coding/source.py
  old: return min(self._flush_us, self._repair.due_us)
  new: return self._repair.due_us
  witness: multicast-light.yaml
  harms: delay
  seen: 0.478 -> 0.658 s

- name: one-credit-extra
  area: coding
  slip: A new generation gets one credit more than it has packets.
  file: radio_node/network/coding/source.py
  old: self._credit(now_us, number, destination, size)
  new: self._credit(now_us, number, destination, size + 1)
  witness: multicast-saturated.yaml
  harms: throughput
  seen: 24.9 -> 20.4 packets/s

- name: repair-timeout-always-doubled
  area: coding
  slip: The repair time-out starts at its most doublings instead of being capped there.
  file: radio_node/network/coding/repair.py
  old: min(debt.timeouts, _MOST_DOUBLINGS)
  new: max(debt.timeouts, _MOST_DOUBLINGS)
  witness: multicast-relay-restart.yaml
  harms: throughput
  seen: 5 -> 3.73 packets/s

- name: repair-timeout-too-short
  area: coding
  slip: The repair time-out is 1,000 times too short.
  file: radio_node/network/coding/source.py
  old: microseconds(settings.coding_repair_timeout_s)
  new: microseconds(settings.coding_repair_timeout_s / 1000)
  witness: multicast-saturated.yaml
  harms: throughput
  seen: 24.9 -> 5.1 packets/s

- name: coded-frame-serves-one
  area: coding
  slip: A coded frame carries a credit for only one of the destinations that wait for it.
  file: radio_node/network/coding/queues.py
  old: "number, served = self._oldest(destinations, lane)"
  new: "number, served = self._oldest(destinations, lane); del served[1:]"
  witness: multicast-saturated.yaml
  harms: throughput
  seen: 24.9 -> 13.2 packets/s

- name: link-timeout-1000-times
  area: mac
  slip: The link time-out is 1,000 times too long.
  file: radio_node/mac/timing.py
  old: microseconds(settings.mac_link_timeout_s)
  new: microseconds(settings.mac_link_timeout_s * 1000)
  witness: ring-link-cut.yaml
  harms: recovery
  seen: 4.36 s -> none in the 22 s left

- name: hop-phase-sign
  area: mac
  slip: A neighbour's hopping phase is added to the beacon's time instead of subtracted.
  file: radio_node/mac/dsa/cyclic_hopping/scheme.py
  old: made_us - beacon.phase
  new: made_us + beacon.phase
  witness: line-busy.yaml
  harms: throughput
  seen: 17.5 -> 3.28 packets/s

- name: contention-in-wrong-unit
  area: mac
  slip: The contention window is ten times too long, from a wrong divisor.
  file: radio_node/mac/dsa/signalling.py
  old: settings.mac_contention_ms / 1000
  new: settings.mac_contention_ms / 100
  witness: line-light.yaml
  harms: delay
  seen: 0.112 -> 0.182 s

- name: ack-window-of-one
  area: mac
  slip: The ACK window is capped at one frame where it should be at least one.
  file: radio_node/mac/data_sending.py
  old: "return max(1, min(self._station.timing.window_frames[self._scheme],"
  new: "return min(1, min(self._station.timing.window_frames[self._scheme],"
  witness: line-saturated.yaml
  harms: overhead
  seen: 1.33 -> 5.46 control frames a packet

- name: burst-capped-by-ack-window
  area: mac
  slip: The frames in a burst are capped by the ACK window instead of the data phase.
  file: radio_node/mac/timing.py
  old: "return max(1, self.data_us // self.frame_us(scheme, destinations, coded))"
  new: "return max(1, min(self.window_frames[scheme], self.data_us // self.frame_us(scheme, destinations, coded)))"
  witness: line-saturated.yaml
  harms: overhead
  seen: 1.33 -> 2.14 control frames a packet

- name: receiver-stays-after-last-window
  area: mac
  slip: A receiver ignores the last-window flag and waits out its reservation.
  file: radio_node/mac/data_receiving.py
  old: '        return not done'
  new: '        return True'
  witness: line-light.yaml
  harms: delay
  seen: 0.112 -> 0.242 s

- name: link-cost-ignores-loss
  area: routing
  slip: A link costs its success rate instead of the reciprocal, so lossy links look short.
  file: radio_node/network/policies.py
  old: return 1 / success
  new: return success
  witness: lossy-shortcut.yaml
  harms: delay
  seen: 0.151 -> 1.88 s

- name: urgency-rewards-service
  area: routing
  slip: A flow's past service raises its urgency instead of lowering it.
  file: radio_node/network/service.py
  old: (packets / (_LEAST + self.recent(now_us, flow)))
  new: (packets * (_LEAST + self.recent(now_us, flow)))
  witness: relay-with-own-flow.yaml
  harms: flow_throughput
  seen: 15.3 -> 0 packets/s for flow 1

- name: aging-in-milliseconds
  area: routing
  slip: The memory of a flow's service is 1,000 times too short.
  file: radio_node/network/router.py
  old: Service(microseconds(settings.routing_aging_s))
  new: Service(microseconds(settings.routing_aging_s / 1000))
  witness: bulk-and-light.yaml
  harms: flow_throughput
  seen: 0.887 -> 0.108 packets/s for flow 2

- name: drain-guess-sign
  area: routing
  slip: A silent neighbour's backlog is assumed to grow instead of drain.
  file: radio_node/network/weighing.py
  old: "backlog - 1 - int(self._drain_pps"
  new: "backlog - 1 + int(self._drain_pps"
  witness: line-saturated.yaml
  harms: throughput
  seen: 23 -> 11.1 packets/s

- name: hop-bias-scaled-twice
  area: routing
  slip: The bias towards the destination is divided by the steps per hop a second time.
  file: radio_node/network/policies.py
  old: self.bias_packets * (step.distance - step.neighbour_distance)
  new: self.bias_packets * (step.distance - step.neighbour_distance) / 16
  witness: line-busy.yaml
  harms: delay
  seen: 0.444 -> 2.92 s

- name: destination-grants-one
  area: routing
  slip: A destination grants by its own backlog, which is empty, instead of the offered one.
  file: radio_node/network/router.py
  old: "packets = offer.backlog"
  new: "packets = max(1, backlog)"
  witness: line-saturated.yaml
  harms: throughput
  seen: 23 -> 15.3 packets/s

- name: power-floor-is-ceiling
  area: power
  slip: The lower clamp uses the highest power, so every frame goes at full power.
  file: radio_node/mac/power_control.py
  old: max(settings.power_min_dbm, math.ceil
  new: max(settings.power_max_dbm, math.ceil
  witness: line-saturated.yaml
  harms: energy
  seen: 2.55 -> 23.9 uJ a packet

- name: syn-at-full-power
  area: power
  slip: SYNs go at full power instead of what the weakest neighbour needs.
  file: radio_node/mac/dsa/signalling.py
  old: self._station.neighbours.broadcast_power_dbm(self._radio.channel)
  new: self._station.settings.power_max_dbm
  witness: line-light.yaml
  harms: energy
  seen: 4.04 -> 6.68 uJ a packet

- name: headroom-forgotten
  area: power
  slip: A measured SNR is not scaled to full power.
  file: radio_node/mac/neighbours/table.py
  old: snr_db + headroom_db)
  new: snr_db)
  witness: line-saturated.yaml
  harms: energy
  seen: 2.55 -> 9.54 uJ a packet

- name: ack-at-full-power
  area: power
  slip: ACKs go at full power.
  file: radio_node/mac/data_sending.py
  old: power_dbm = station.neighbours.power_dbm(peer, channel)
  new: power_dbm = station.settings.power_max_dbm
  witness: line-light.yaml
  harms: energy
  seen: 4.04 -> 6.17 uJ a packet

- name: cts-at-least-power
  area: power
  slip: A CTS goes at the lowest power, whatever the link.
  file: radio_node/mac/handshake.py
  old: power_dbm = station.neighbours.power_dbm(rts.sender, radio.channel)
  new: power_dbm = station.settings.power_min_dbm
  witness: line-uneven-light.yaml
  harms: throughput
  seen: 2.1 -> 0 packets/s

- name: power-error-sign
  area: power
  slip: Power control corrects in the wrong direction.
  file: radio_node/mac/power_control.py
  old: power_dbm + settings.power_target_snr_db - achieved_snr_db
  new: power_dbm - settings.power_target_snr_db + achieved_snr_db
  witness: line-uneven.yaml
  harms: throughput
  seen: 25.4 -> 0 packets/s

- name: sense-margin-times-ten
  area: sensing
  slip: The margin above the noise for a busy channel is ten times too large.
  file: radio_node/settings.py
  old: "margin_db = self.radio_sense_margin_db"
  new: "margin_db = 10 * self.radio_sense_margin_db"
  witness: primary-faint.yaml
  harms: primary_overlap
  seen: 0 -> 4.73 s

- name: busy-needs-both
  area: sensing
  slip: A channel counts as busy only if it has both energy and a reservation.
  file: radio_node/mac/spectrum.py
  old: radio.senses_energy() or here.reserved
  new: radio.senses_energy() and here.reserved
  witness: primary-steady.yaml
  harms: primary_overlap
  seen: 0 -> 1.53 s

- name: beacon-without-assessment
  area: sensing
  slip: A beacon is sent without regard to the clear-channel assessment.
  file: radio_node/mac/dsa/signalling.py
  old: 'if heard is None and not self._station.spectrum.is_busy():'
  new: 'if heard is None:'
  witness: primary-steady.yaml
  harms: primary_overlap
  seen: 0 -> 0.248 s

- name: rts-without-assessment
  area: sensing
  slip: An RTS is held back only on a blocked channel, not on one that was just sensed busy.
  file: radio_node/mac/dsa/cyclic_hopping/scheme.py
  old: "self._spectrum.is_busy():\n                signalling.give_up"
  new: "self._spectrum[self._radio.channel].is_blocked:\n                signalling.give_up"
  witness: primary-bursts.yaml
  harms: primary_overlap
  seen: 0.0446 -> 0.207 s

- name: busy-channel-avoided-too-long
  area: sensing
  slip: A busy channel is left alone for a link time-out instead of one frame.
  file: radio_node/mac/spectrum.py
  old: self._timing.avoid_us
  new: self._timing.link_timeout_us
  witness: grid-light.yaml
  harms: delay
  seen: 0.258 -> 0.706 s

- name: busy-channels-preferred
  area: sensing
  slip: A channel in use is weighted up instead of down.
  file: radio_node/mac/dsa/cyclic_hopping/home.py
  old: _IN_USE ** (1 + busy_us
  new: _IN_USE ** -(1 + busy_us
  witness: three-pairs.yaml
  harms: throughput
  seen: 150 -> 97.1 packets/s

- name: newest-packet-first
  area: transport
  slip: Queues serve the newest packet first.
  file: radio_node/network/packet_queues.py
  old: waiting.popitem(last=False)
  new: waiting.popitem(last=True)
  witness: pair-bursts.yaml
  harms: delay_p95
  seen: 0.809 -> 1.48 s

- name: idle-source-wakes-late
  area: transport
  slip: An idle source wakes 2 s after its next packet is due.
  file: radio_node/network/router.py
  old: "traffic_us = self.next_traffic_us()"
  new: "traffic_us = self.next_traffic_us() + 2_000_000"
  witness: line-light.yaml
  harms: delay
  seen: 0.112 -> 0.702 s

- name: latest-source-sets-wake
  area: transport
  slip: An idle node wakes for the last of its sources instead of the first.
  file: radio_node/network/flows.py
  old: return min(times_us, default=NEVER)
  new: return max(times_us, default=NEVER)
  witness: two-flows-one-source.yaml
  harms: delay
  seen: 0.0753 -> 0.412 s

- name: resend-goes-to-back
  area: transport
  slip: A packet that was not acknowledged goes to the back of its queue.
  file: radio_node/network/packet_queues.py
  old: move_to_end(frame.key, last=False)
  new: move_to_end(frame.key, last=True)
  witness: pair-lossy.yaml
  harms: delay_p95
  seen: 1.33 -> 2.05 s

- name: source-queue-sized-by-block
  area: transport
  slip: A source's queue takes its capacity from the coding block size.
  file: radio_node/network/flows.py
  old: "queues = PacketQueues(self._node, flow.id, self._settings.routing_queue_packets, self._log)"
  new: "queues = PacketQueues(self._node, flow.id, self._settings.coding_block_size, self._log)"
  witness: line-busy.yaml
  harms: loss
  seen: 0 -> 0.2 of the packets offered

- name: good-window-ends-burst
  area: transport
  slip: A burst ends after a window that was acknowledged, instead of one that was lost whole.
  file: radio_node/network/bursts.py
  old: 'if slots.get(node) == 0:'
  new: 'if slots.get(node) != 0:'
  witness: line-saturated.yaml
  harms: throughput
  seen: 23 -> 12.1 packets/s
