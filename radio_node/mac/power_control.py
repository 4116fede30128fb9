"""Power control (section VI-B)."""

from math import ceil

from radio_node.settings import NodeSettings


def next_power_dbm(power_dbm: float, achieved_snr_db: float, settings: NodeSettings) -> float:
    """P(t+1) = P(t) × γ_T / γ(t), in decibels, within the radio's range.

    It is rounded up to the half decibel that a frame can state.
    """
    wanted_dbm = ceil(2 * (power_dbm + settings.power_target_snr_db - achieved_snr_db) - 1e-6) / 2
    return min(settings.power_max_dbm, max(settings.power_min_dbm, wanted_dbm))
