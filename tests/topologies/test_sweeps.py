"""Recordings laid out as `rtl_power` and `hackrf_sweep` print them, of signals whose bursts are known."""

import re
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

from tests.harness import cli
from topologies.errors import BadInput
from topologies.exchange import sweeps
from topologies.exchange.spectrum import primary_users

TRACES = Path(__file__).parent / "traces"
START = datetime(2025, 3, 4, 23, 59, 58)
BLOCK_S = 0.00125


def rtl_power(is_on, signal_mhz=(433, 434), span_mhz=(430, 436), most_hz=100_000, crop=0.0):
    """The rows of `rtl_power -f LOW:HIGH:MOST -c CROP -i 10`, with a signal 20 dB up in the sweeps that are on."""
    low, high = (round(mhz * 1e6) for mhz in span_mhz)
    hops = next(n for n in range(1, 1500) if int((high - low) // n / (1 - crop)) <= 2_800_000)
    seen = (high - low) // hops
    rate = int(seen / (1 - crop))
    size = next(2**n for n in range(1, 22) if rate / 2**n <= most_hz)
    if most_hz >= 1e6:
        hops, seen, rate, size, crop = (high - low) // most_hz, most_hz, most_hz, 1, 0
    half = int(rate * int(size * (1 - crop)) / (2 * size))
    kept = np.arange(int(size * crop / 2), size - int(size * crop / 2))
    rows = []
    for sweep, on in enumerate(is_on):
        for tuned in range(low + seen // 2, low + hops * seen, seen):
            mhz = (tuned + (kept - size // 2) * rate / size) / 1e6
            levels = np.where(on & (signal_mhz[0] <= mhz) & (mhz <= signal_mhz[1]), "-15.25", "-35.25")
            head = (
                f"{START + timedelta(seconds=10 * sweep):%Y-%m-%d, %H:%M:%S}, {tuned - half}, {tuned + half}"
            )
            rows.append(f"{head}, {rate / size:.2f}, 512, {', '.join([*levels, levels[-1]])}\n")
    return rows


def hackrf_sweep(
    is_on, ranges=((2400, 2420),), size=20, skipped=0, digits=6, snr_db=30, tones=(2409.5, 2410.5)
):
    """The rows of `hackrf_sweep`, from FFTs of noise and tones. Sixteen blocks share a stamp, less `skipped` at first."""
    random = np.random.default_rng(1)
    tunings = [mhz + more for low, high in ranges for mhz in range(low, high, 20) for more in (0, 5)]
    window = np.hanning(size)
    rows = []
    for block in range(len(is_on) * len(tunings)):
        sweep, hop = divmod(block, len(tunings))
        samples = random.normal(size=(size, 2)) @ [1, 1j] / 2**0.5
        for offset in (mhz - tunings[hop] - 7.5 for mhz in tones):
            turns = offset / 20 * np.arange(size) + random.random()
            samples += (
                is_on[sweep]
                * (abs(offset) < 10)
                * 10 ** (snr_db / 20)
                * (1.5 / size) ** 0.5
                * np.exp(2j * np.pi * turns)
            )
        levels = 10 * np.log10(abs(np.fft.fft(samples * window)) ** 2 / sum(window**2)) - 70
        when = START + timedelta(seconds=(block + skipped) // 16 * 16 * BLOCK_S + 0.7)
        stamp = f"{when:%Y-%m-%d, %H:%M:%S}" + f".{when:%f}" * bool(digits)
        for mhz, first in ((tunings[hop], 1 + size * 5 // 8), (tunings[hop] + 10, 1 + size // 8)):
            cells = ", ".join(f"{level:.2f}" for level in levels[first : first + size // 4])
            rows.append(f"{stamp}, {mhz}000000, {mhz + 5}000000, {2e7 / size:.2f}, {size}, {cells}\n")
    return rows


def imported(rows, band, threshold_db=None):
    """Give the bursts of all primary users with those that touch joined, the users, and the notes."""
    users, notes = primary_users("".join(rows), "a.csv", {2.41: band}, threshold_db, None, -110)
    edges = [edge for user in users for burst in user["bursts_s"] for edge in burst]
    bursts = np.reshape(sorted(edge for edge in edges if edges.count(edge) == 1), (-1, 2))
    return bursts, users, " ".join(notes)


def pattern(count, on, period):
    return np.arange(count) % period < on


def truth(is_on, sweep_s):
    return pytest.approx(np.flatnonzero(np.diff([0, *is_on, 0])).reshape(-1, 2) * sweep_s, abs=2e-6)


@pytest.mark.parametrize(
    ("name", "band", "share", "bursts"),
    [
        ("cropped", (433, 434), 0.25, 3),
        ("windows-inf", (433, 434), 0.25, 3),
        ("lost-rows", (2409, 2411), 0.3, 4),
    ],
)
def test_a_stored_recording_has_its_known_share(name, band, share, bursts):
    found, users, _ = imported((TRACES / f"{name}.csv").read_text(), band)
    assert len(found) == bursts
    assert np.diff(found).sum() / users[0]["repeat_s"] == pytest.approx(share)


def test_a_band_that_was_never_measured_is_not_a_free_channel():
    text = (TRACES / "dead-hop.csv").read_text()
    with pytest.raises(BadInput, match="in 12 of 12 sweeps"):
        imported(text, (434.5, 435.5))
    assert "covers only 1 MHz" in imported(text, (433, 435))[2]


@pytest.mark.parametrize("crop", [0, 0.1, 0.2, 0.25, 0.5, 0.73])
@pytest.mark.parametrize("most_hz", [2_000, 100_000, 400_000, 1_000_000])
def test_rtl_power_gives_its_bursts_at_any_crop_and_width(crop, most_hz):
    is_on = pattern(8, 2, 5)
    bursts, users, _ = imported(rtl_power(is_on, crop=crop, most_hz=most_hz), (433, 434))
    assert bursts == truth(is_on, 10)
    assert [(user["received_dbm"], user["repeat_s"]) for user in users] == [(-90, 80)]


def test_rtl_power_may_have_so_many_bins_that_their_rounded_width_miscounts_them():
    rows = rtl_power([True, False], span_mhz=(432, 434), most_hz=62)
    assert imported(rows, (433, 434))[0] == truth([1, 0], 10)


@pytest.mark.parametrize("crop", [0, 0.2, 0.5])
def test_a_carrier_of_rtl_power_is_in_the_bin_of_its_frequency(crop):
    trace = sweeps.read(
        "".join(rtl_power([True] * 2, (432.999, 433.001), (432.4, 433.6), crop=crop)), "a.csv"
    )
    assert trace.middles_hz[trace.levels_db[0] > -20].tolist() == [433e6]


@pytest.mark.parametrize(
    ("ranges", "size", "skipped"),
    [
        ([(2400, 2420)], 20, 0),
        ([(2400, 2420)], 20, 11),
        ([(2400, 2420)], 204, 4),
        ([(2400, 2460)], 20, 0),
        ([(2400, 2500)], 44, 7),
        ([(2300, 2700)], 20, 3),
        ([(5180, 5200), (2400, 2440), (860, 880)], 20, 5),
    ],
)
def test_hackrf_sweep_gives_its_bursts_however_many_sweeps_share_a_stamp(ranges, size, skipped):
    is_on = pattern(48, 4, 8)
    sweep_s = BLOCK_S * sum(high - low for low, high in ranges) / 10
    bursts, users, _ = imported(hackrf_sweep(is_on, ranges, size, skipped), (2409, 2411))
    assert bursts == truth(is_on, sweep_s)
    assert users[0]["repeat_s"] == pytest.approx(48 * sweep_s)


def test_stamps_of_whole_seconds_do_not_stretch_the_first_and_last_second():
    is_on = pattern(1000, 50, 200)
    assert imported(hackrf_sweep(is_on, digits=0), (2409, 2411))[0] == truth(is_on, 2 * BLOCK_S)


@pytest.mark.parametrize(
    ("size", "band"), [(20, (2409, 2410)), (20, (2409.5, 2410.5)), (20, (2405, 2413)), (204, (2409, 2410))]
)
def test_the_noise_of_hackrf_sweep_is_no_primary_user(size, band):
    _, users, notes = imported(hackrf_sweep([False] * 400, size=size), band)
    assert users == []
    assert float(re.search(r"floor is (\S+) dB", notes)[1]) == pytest.approx(-70, abs=0.3)


def test_a_threshold_that_noise_passes_is_kept_with_the_share_that_noise_gives():
    rows = hackrf_sweep([False] * 1000)
    bursts, users, notes = imported(rows, (2409, 2410), threshold_db=3)
    said = float(re.search(r"noise alone may give (\S+)%", notes)[1]) / 100
    assert np.diff(bursts).sum() / users[0]["repeat_s"] == pytest.approx(said, abs=0.03)
    advised_db = float(re.search(r"--threshold-db ([\d.]+\d)", notes)[1])
    assert imported(rows, (2409, 2410), advised_db)[1] == []


def test_a_signal_over_every_bin_keeps_its_strength_and_its_bursts():
    is_on = pattern(200, 4, 10)
    rows = hackrf_sweep(is_on, snr_db=30, tones=np.arange(2400.5, 2420, 2))
    bursts, users, _ = imported(rows, (2410, 2411))
    assert bursts == truth(is_on, 2 * BLOCK_S)
    assert users[0]["received_dbm"] == pytest.approx(-80, abs=1)


@pytest.mark.parametrize("lost", [[0], [1], [2], [3, 4], [10], [1, 21], [9, 10, 11], [35]])
def test_a_lost_row_shifts_no_other(lost):
    is_on = np.roll(pattern(12, 3, 6), 2)
    rows = [row for at, row in enumerate(rtl_power(is_on, (431, 435))) if at not in lost]
    # A first sweep that is not whole is left out.
    assert imported(rows, (431, 435))[0] == truth(is_on[int(lost[0] < 3) :], 10)


def test_rows_that_are_lost_within_a_band_are_counted():
    rows = rtl_power(pattern(12, 3, 6))
    assert "in 2 of 12 sweeps" in imported(rows[:4] + rows[5:13] + rows[14:], (433, 433.9))[2]
    with pytest.raises(BadInput, match="lacks a row"):
        imported([row for at, row in enumerate(rows) if at % 6 != 4], (433, 433.9))


def test_blocks_that_hackrf_sweep_lost_leave_the_share_as_it_was():
    rows = hackrf_sweep(pattern(400, 12, 40))
    is_kept = np.repeat(np.random.default_rng(2).random(len(rows) // 2) > 0.03, 2)
    bursts, users, _ = imported(np.array(rows)[is_kept], (2409, 2411))
    assert len(bursts) == 10
    assert np.diff(bursts).sum() / users[0]["repeat_s"] == pytest.approx(0.3, abs=0.02)


@pytest.mark.parametrize(
    "rows",
    [
        rtl_power(pattern(4, 1, 4), crop=0.2, most_hz=400_000),
        hackrf_sweep(pattern(24, 6, 24)),
    ],
    ids=["rtl_power", "hackrf_sweep"],
)
def test_a_recording_may_stop_at_any_character(rows):
    text = "".join(rows)
    whole = sweeps.read(text, "a.csv")
    assert sweeps.read(text[:-1], "a.csv").edges_s == whole.edges_s
    for cut in range(2, len(rows[-1]) + 9):
        trace = sweeps.read(text[:-cut], "a.csv")
        assert trace.edges_s == pytest.approx(whole.edges_s[:-1])
        assert np.array_equal(trace.levels_db, whole.levels_db[:-1])


def test_a_pause_is_cut_out_and_rows_may_be_sorted_by_frequency():
    is_on = pattern(20, 1, 2)
    rows = rtl_power(is_on)
    by_frequency = sorted(rows[:12] + rows[48:], key=lambda row: row.split(",")[2])
    assert imported(by_frequency, (433, 434))[0] == truth(is_on[:8], 10)


@pytest.mark.parametrize(
    ("rows", "says"),
    [
        (rtl_power([True]), "two or more sweeps"),
        (hackrf_sweep([True]), "two or more sweeps"),
        (hackrf_sweep([True] * 8), "one time"),
        (rtl_power([True] * 2) * 2, "line 7: its time is before that of line 4"),
        (
            [*rtl_power([True]), "2025-03-05, 00:00:08, 430000000\n", *rtl_power([True])],
            "line 4: not a whole row",
        ),
        ([], "two or more sweeps"),
    ],
    ids=[
        "one-shot rtl_power",
        "one-shot hackrf_sweep",
        "one transfer",
        "two recordings",
        "broken row",
        "empty",
    ],
)
def test_a_recording_that_shows_no_bursts_is_refused_for_its_cause(rows, says):
    with pytest.raises(BadInput, match=says):
        imported(rows, (433, 434))


def test_the_command_finds_no_primary_user_in_noise(tmp_path):
    (tmp_path / "a.csv").write_text("".join(hackrf_sweep([False] * 400)))
    said = cli(
        "topology",
        "import-spectrum",
        "a.csv",
        "--topology",
        "line:2",
        "--band",
        "2.41=2409:2410",
        "--out",
        "a.yaml",
        cwd=tmp_path,
    )
    assert "0.0% busy" in said.stdout
    assert "bursts_s" not in (tmp_path / "a.yaml").read_text()
