"""The links for which the packet channel has not been held to the mesh, which `benchmarks/links.py` does."""

from collections.abc import Iterator

from radio_node.phy.waveform import PREFIX_LENGTH
from tne.planning.plan import Case
from topologies.dynamics.world import World

# These are at 1 MS/s. A lower sample rate stretches the symbols, and so lowers the first two.
_MOST_DOPPLER_HZ = 250
_MOST_OFFSET_HZ = 10_000
_MOST_ECHOES = 3


def _beyond(world: World, a: int, b: int, sample_us: int) -> Iterator[str]:
    if (link := world.details(a, b)) is None:
        return
    highest = world.channels_ghz.index(max(world.channels_ghz))
    if link.fading != "none" and world.doppler(a, b, highest).most_hz > _MOST_DOPPLER_HZ / sample_us:
        yield f"a Doppler shift of over {_MOST_DOPPLER_HZ / sample_us:g} Hz"
    if abs(link.offset_hz) > _MOST_OFFSET_HZ / sample_us:
        yield f"a frequency offset of over {_MOST_OFFSET_HZ / sample_us:,g} Hz, which it ignores"
    if len(link.multipath) > _MOST_ECHOES:
        yield f"more than {_MOST_ECHOES} echoes"
    if any(echo.delay_us > PREFIX_LENGTH * sample_us for echo in link.multipath):
        yield f"an echo later than the prefix of {PREFIX_LENGTH * sample_us} µs"


def beyond_range(case: Case, world: World) -> Iterator[str]:
    """Give a note for each way in which some link lies outside that range."""
    if case.channel != "packet":
        return
    settings = world.scenario.settings
    every_pair = settings["channel.fading"] != "none"
    pairs = sorted(world.pairs(0) if every_pair else {link.between for link in world.scenario.links})
    sample_us = 1000 // settings["radio.sample_rate_ksps"]
    for what in dict.fromkeys(what for pair in pairs for what in _beyond(world, *pair, sample_us)):
        yield (
            f"The packet channel has not been held to the PHY for a link with {what}, so its losses there may be "
            "wrong. --channel mesh sends the real waveform."
        )
