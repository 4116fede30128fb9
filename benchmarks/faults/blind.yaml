# Slips written blind, in the format of aside.yaml. `seen` is the figure `harms` without and with the slip, over the
# whole run, as the mean of seeds 101 to 108 on the packet channel. Energy is per delivered packet.

- name: blind-hop-origin-sign
  area: mac
  slip: A neighbour's hopping phase is added to its beacon's time, not taken from it.
  file: radio_node/mac/dsa/cyclic_hopping/scheme.py
  old: made_us - beacon.phase * self._cycle_us
  new: made_us + beacon.phase * self._cycle_us
  witness: blind-hop-origin-sign.yaml
  harms: throughput
  seen:
  - 7.9
  - 1.09
- name: blind-window-zero-frames
  area: mac
  slip: A window's lost frames go back in the queue but the burst is cut when any, not all, were lost.
  file: radio_node/network/bursts.py
  old: 'if slots.get(node) == 0:'
  new: "if node in slots and slots[node].bit_count() < len(window):"
  witness: blind-window-zero-frames.yaml
  harms: throughput
  seen:
  - 24.9
  - 16.1
- name: blind-csma-window-kept
  area: baselines
  slip: CSMA keeps its widened contention window after a success.
  file: radio_node/mac/baselines/csma.py
  old: self._failures = 0 if has_succeeded else
  new: self._failures = self._failures if has_succeeded else
  witness: blind-csma-window-kept.yaml
  harms: throughput
  seen:
  - 30.1
  - 20.0
- name: blind-tdma-idle-slot
  area: baselines
  slip: A TDMA sender with nothing ready sleeps out its slot, and misses packets that arrive within it.
  file: radio_node/mac/baselines/tdma.py
  old: if ready else router.next_traffic_us()
  new: if ready else end_us
  witness: blind-tdma-idle-slot.yaml
  harms: delay
  seen:
  - 0.0291
  - 0.149
- name: blind-lost-neighbour-routed
  area: routing
  slip: Routes are still computed through a neighbour whose link is lost.
  file: radio_node/network/routing/driver.py
  old: "if neighbour.is_confirmed and (success"
  new: "if (success"
  witness: blind-lost-neighbour-routed.yaml
  harms: throughput
  seen:
  - 7.93
  - 2.23
- name: blind-grant-ignores-room
  area: queues
  slip: A relay grants by the queue's capacity, not by the room left in it.
  file: radio_node/network/router.py
  old: offer, backlog, queues.room(offer.destination))
  new: offer, backlog, self._capacity)
  witness: blind-grant-ignores-room.yaml
  harms: delivery
  seen:
  - 1.0
  - 0.298
- name: blind-flush-timer-restarts
  area: coding
  slip: Every new packet restarts the flush timer of a part-filled block.
  file: radio_node/network/coding/source.py
  old: 'if not self._block and self._settings.coding_flush:'
  new: 'if self._settings.coding_flush:'
  witness: blind-flush-timer-restarts.yaml
  harms: delay
  seen:
  - 0.511
  - 1.27
- name: blind-source-own-clock
  area: transport
  slip: The next arrival is scheduled from the run's clock, not the source's own, which stands still while it is off.
  file: radio_node/transport/source.py
  old: self._activity.own_us(after_us) + round(gap_us)
  new: after_us + round(gap_us)
  witness: blind-source-own-clock.yaml
  harms: throughput
  seen:
  - 9.23
  - 0.467
- name: blind-power-headroom-dropped
  area: power
  slip: A control frame's SNR is recorded as heard, without the sender's headroom to full power.
  file: radio_node/mac/neighbours/table.py
  old: channel, snr_db + headroom_db)
  new: channel, snr_db)
  witness: blind-power-headroom-dropped.yaml
  harms: energy
  seen:
  - 0.00377
  - 0.0103
- name: blind-assess-always-clear
  area: sensing
  slip: A clear-channel assessment finds a channel busy only if there is both energy and a reservation.
  file: radio_node/mac/spectrum.py
  old: radio.senses_energy() or here.reserved_until_us
  new: radio.senses_energy() and here.reserved_until_us
  witness: blind-assess-always-clear.yaml
  harms: harm
  seen:
  - 0.00171
  - 0.0858
