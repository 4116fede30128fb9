"""A jammer that follows the network: it jams where it last heard a frame, and listens between its bursts."""

from radio_node.plugin import Jam, Jammer, Setting, Signal


class Follower(Jammer):
    name = "follower"
    burst_s = Setting(
        0.2, "How long it jams a channel on which it has heard a frame", within=(0.001, 60), unit="s"
    )

    def on_signal(self, signal: Signal) -> Jam:
        return Jam(signal.channel, for_us=round(1e6 * self.burst_s))
