"""Pure ALOHA: a node sends a frame at random times, and never senses the channel."""

from radio_node.plugin import Mac, Setting, Steps


class Aloha(Mac):
    name = "aloha"
    load = Setting(0.1, "Frames that a node tries to send in one frame's time", within=(0.0001, 10))

    def pause_us(self) -> float:
        return self.rng.expovariate(self.load / self.frame_us)

    def run(self) -> Steps[None]:
        try_us = self.now_us + self.pause_us()
        while True:
            # It listens on the first channel, which also takes in the DATA that is sent to it.
            yield from self.listen(min(try_us, self.beacon_due_us))
            if self.now_us >= self.beacon_due_us:
                yield from self.send_beacon()
            elif self.now_us >= try_us:
                try_us += self.pause_us()
                yield from self.send_data(frames=1)
