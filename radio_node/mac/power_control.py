"""Power control (section VI-B), and policies that can take its place."""

import math
from abc import ABC, abstractmethod
from numbers import Real
from typing import Any, NamedTuple

from radio_node.extensions.base import Extension, bad_result
from radio_node.settings import NodeSettings


def _settable_dbm(wanted_dbm: float, settings: NodeSettings) -> float:
    """Bring a power within the radio's range, and round it up to the half decibel that a frame can state."""
    return min(settings.power_max_dbm, max(settings.power_min_dbm, math.ceil(2 * wanted_dbm - 1e-6) / 2))


def next_power_dbm(power_dbm: float, achieved_snr_db: float, settings: NodeSettings) -> float:
    """P(t+1) = P(t) × γ_T / γ(t), in decibels."""
    return _settable_dbm(power_dbm + settings.power_target_snr_db - achieved_snr_db, settings)


def for_snr_dbm(target_db: float, at_full_power_db: float, settings: NodeSettings) -> float:
    return _settable_dbm(settings.power_max_dbm + target_db - at_full_power_db, settings)


class Link(NamedTuple):
    """The link to one neighbour on one channel. `snr_db` is what frames at `max_dbm` reach there."""

    neighbour: int
    channel: int
    snr_db: float
    # Attempts in a row that it has not answered.
    unanswered: int
    min_dbm: float
    max_dbm: float


class PowerPolicy(Extension, ABC):
    @abstractmethod
    def power_dbm(self, link: Link) -> float:
        """Give the power for this link, which is then brought within the radio's range."""

    def _note_attempt(self, attempt: Any) -> None:
        """Take note of how an attempt at a burst went."""


class FullPower(PowerPolicy):
    name = "full"

    def power_dbm(self, link: Link) -> float:
        return link.max_dbm


def by_policy(policy: PowerPolicy, link: Link, settings: NodeSettings) -> float:
    wanted_dbm: object = policy.power_dbm(link)
    if not isinstance(wanted_dbm, Real) or not math.isfinite(wanted_dbm):
        raise bad_result(policy.power_dbm, f"gave {wanted_dbm!r}, not a finite number.")
    return _settable_dbm(float(wanted_dbm), settings)
