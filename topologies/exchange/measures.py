"""The figures by which other tools say how well a link works, and the loss that each stands for."""

import re
from collections.abc import Callable, Collection
from typing import NamedTuple

LOSS = "loss"
GAIN = "gain"
RSSI = "rssi"
SNR = "snr"
DELIVERY = "delivery"
DROPS = "drops"
ETX = "etx"
# Those that say most directly whether a link works come first.
KINDS = {
    LOSS: "losses in dB",
    DELIVERY: "delivery ratios",
    DROPS: "shares of packets lost",
    ETX: "expected transmissions (ETX)",
    SNR: "SNRs in dB",
    RSSI: "received powers in dBm",
    GAIN: "gains in dB",
}
# A figure that bears on whether a link works, but whose name does not say how.
UNNAMED = "unnamed"
_NAMES = {
    ETX: r"etx",
    DROPS: r"\b(per|plr|fer|drops?|lost)\b|(packet|frame|pkt) ?(loss|error)"
    r"|(loss|drop|error) ?(rate|ratio|prob|pct|percent)",
    DELIVERY: r"\b(pdr|prr|psr|tq|n?lq)\b|deliver|success|reliab|reception|link ?quality",
    SNR: r"\b(snr|sinr|snir)",
    RSSI: r"rssi|\b(rss|rsrp|signal)\b|(rx|received) ?(power|dbm|level)",
    GAIN: r"gain|\bs21\b",
    UNNAMED: r"\b(cost|metric|lqi|ber|ett|prob|probability|loss|pathloss|attenuation)\b",
}
_NO_MEASURE = r"\b(std|stdev|stddev|var|variance|dev|count|antenna|text)\b"
# A link that delivers less than this is none.
_LEAST_DELIVERY = 0.01


class Radio(NamedTuple):
    """`snr_db` gives the SNR at which a share of full DATA frames arrives."""

    max_dbm: float
    noise_dbm: float
    strong_db: float
    snr_db: Callable[[float], float]

    def loss_db(self, success: float) -> float:
        return self.max_dbm - self.noise_dbm - self.snr_db(success)


def kind_of(words: str) -> str | None:
    if re.search(_NO_MEASURE, words):
        return None
    return next((kind for kind, sign in _NAMES.items() if re.search(sign, words)), None)


def whole_of(name: str, values: Collection[float]) -> float:
    """Give what stands for all packets, in a column of shares: 1, 100, or B.A.T.M.A.N.'s 255."""
    most = max(values, default=0)
    if "tq" in name.casefold() and most > 1:
        return 255 if most > 100 else 100
    return 100 if most > 1 or re.search("%|pct|percent", name.casefold()) else 1


def loss_db(kind: str, value: float, whole: float, radio: Radio) -> float | None:
    """Give a link's loss, or None if it does not work. A value that the figure cannot have raises ValueError."""
    if kind in (DELIVERY, DROPS, ETX):
        # Some tools write an ETX of 0 for a link that has none.
        success = (1 / value if value else 0) if kind == ETX else value / whole
        if not 0 <= success <= 1:
            raise ValueError
        success = 1 - success if kind == DROPS else success
        if success < _LEAST_DELIVERY:
            return None
        return radio.strong_db if success == 1 else round(radio.loss_db(success), 2)
    if (kind in (RSSI, GAIN) and value > 0) or (kind == LOSS and value < 0):
        raise ValueError
    if kind == RSSI and not value:  # as some tools write that nothing was heard
        return None
    at_zero = {LOSS: 0, GAIN: 0, RSSI: radio.max_dbm, SNR: radio.max_dbm - radio.noise_dbm}[kind]
    return value if kind == LOSS else max(0.0, round(at_zero - value, 4))
