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
  old: if number in self._waiting.get(destination, ())]
  new: if number in self._waiting.get(destination, ())][:1]
  witness: multicast-saturated.yaml
  harms: throughput
  seen: 24.9 -> 13.2 packets/s
