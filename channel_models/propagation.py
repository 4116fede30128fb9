"""From a scenario's links to the power gain between two radios, on a channel, at a time."""

from collections.abc import Iterator

from channel_models.fading import Fading
from radio_node.seeds import stream
from topologies.scenario import Link, Scenario


class Path:
    """One link, the same in both directions. Each channel fades on its own."""

    def __init__(self, link: Link, loss_db: float, seed: int) -> None:
        self._link, self._seed = link, seed
        self._fading: dict[int, Fading] = {}
        self.mean_gain = 10 ** (-loss_db / 10)
        self.fades = link.fading != "none"

    def fading(self, channel: int) -> Fading:
        if channel not in self._fading:
            link = self._link
            k_factor = 10 ** (link.k_factor_db / 10) if link.fading == "rician" else 0.0
            rng = stream(self._seed, "fading", *sorted(link.between), channel)
            self._fading[channel] = Fading(link.doppler_hz, k_factor, rng)
        return self._fading[channel]

    def gain(self, channel: int, t_us: float) -> float:
        return self.mean_gain * self.fading(channel).gain(t_us) if self.fades else self.mean_gain


def paths(scenario: Scenario, seed: int) -> Iterator[tuple[int, int, Path]]:
    """The links that are up, in an order that the file's does not affect."""
    for link in sorted(scenario.links, key=lambda link: sorted(link.between)):
        loss_db = link.mean_loss_db(scenario.settings)
        if loss_db is not None:
            yield (*link.between, Path(link, loss_db, seed))
