"""Drawn campaigns, whose headlines are worked out again from the logs and then looked for wherever they are shown."""

import json
import re
from random import Random

import numpy as np
import pandas as pd
import pytest

from tests.harness import cli

MACS = ["dsa", "csma", "common_channel"]
SEEDS = (1, 2, 3)
# By its name for `--y`: the title, the key in a comparison, and what turns the stored unit into the shown one.
HEADLINES = {
    "throughput": ("Throughput", "steady.throughput_pps", 1),
    "delivery": ("Delivery ratio", "delivery_ratio", 100),
    "delay": ("Delay", "steady.delay_s", 1),
    "overhead": ("Overhead per packet", "steady.control_frames_per_packet", 1),
    "energy": ("Radiated energy per packet", "steady.energy_per_packet_mj", 1000),
    "backlog": ("Backlog", "steady.backlog_mean", 1),
    "harm": ("Harm to primary users", "harm_share", 100),
}
WIDE = {"COLUMNS": "250"}
VALUE = r"(?:≥ )?([\d,.]+) ± [\d,.]+"


def drawn(number):
    """Give a scenario and its length. The draws take turns in what changes within it."""
    rng = Random(number)
    duration_s = rng.choice([4, 12, 20]) if number % 4 else 20
    nodes = rng.choice([2, 3])
    ends = [(1, nodes), *rng.sample([(nodes, 1), (2, 1)], rng.choice([0, 1, 2]))]
    scenario = {
        "name": "net",
        "positions": [{"node": node, "x_m": 200 * node, "y_m": 0} for node in range(1, nodes + 1)],
        "flows": [{"source": a, "destinations": [b], "rate_pps": rng.choice([3, 10, 60])} for a, b in ends],
        "primary_users": [
            {"channel_ghz": ghz, "busy_s": 0.5, "idle_s": rng.choice([1, 3]), "received_dbm": -98}
            for ghz in rng.sample([2.41, 2.43, 2.46], rng.choice([1, 2, 3]))
        ],
        "events": [
            [],
            [{"at_s": 1, "node": nodes, "x_m": 9000, "speed_mps": rng.choice([20, 60])}],
            [{"at_s": duration_s / 2, "link": [1, 2], "state": "down"}],
            [],
        ][number % 4],
        "settings": {"channel.range_m": 250},
    }
    return scenario, duration_s


def figures_of_run(folder, from_us, end_us):
    """Give a run's headlines but for harm, and the harm to each primary user."""
    packets, sent, backlog, occupancy = (
        pd.read_parquet(folder / f"{log}.parquet") for log in ("packets", "sent", "backlog", "occupancy")
    )
    times = packets.pivot_table("t_us", ["flow", "seq"], "event", "min", observed=True)
    times = times.reindex(columns=["offered", "delivered", "held"])
    delay_us = times.delivered - times.offered
    by_flow = delay_us.groupby("flow")
    usual_us = np.minimum(by_flow.transform("max"), 3 * by_flow.transform("median"))
    queued_us = times.offered.where(times.delivered.isna() & times.held.notna())
    stalled_us = end_us - np.maximum(
        times.delivered.groupby("flow").transform("max"), queued_us.groupby("flow").transform("min")
    )
    lately_us = 3 * by_flow.transform(lambda own: own.dropna().tail(own.count() // 4 or 1).median())
    is_on_its_way = (end_us - queued_us <= usual_us) & (stalled_us <= np.minimum(usual_us, lately_us))
    inside = delay_us[times.delivered >= from_us]
    frames = sent[(sent.t_us >= from_us) & (sent.t_us < end_us)]
    arrived = len(inside) or np.nan
    figures = {
        "throughput": len(inside) / (end_us - from_us) * 1e6,
        "delivery": 100 * delay_us.count() / (~is_on_its_way).sum(),
        "delay": inside.mean() / 1e6,
        "overhead": frames.kind.isin(["DIS", "SYN", "RTS", "CTS", "ACK"]).sum() / arrived,
        "energy": (10 ** (frames.power_dbm / 10) * frames.airtime_us).sum() / 1e3 / arrived,
        "backlog": (backlog.change * (end_us - backlog.t_us.clip(from_us, end_us))).sum()
        / (end_us - from_us),
    }
    harms = {}
    for user, bursts in occupancy.groupby("occupant"):
        is_on, is_sending = np.zeros((2, end_us), bool)
        for burst in bursts.itertuples():
            is_on[burst.t_us : burst.end_us] = True
        for frame in sent[sent.channel == bursts.channel.iloc[0]].itertuples():
            is_sending[frame.t_us : frame.t_us + frame.airtime_us] = True
        harms[user] = 100 * is_sending[is_on].mean()
    return figures, harms


def figures_of_case(out, mac, from_s, duration_s):
    runs = [
        figures_of_run(out / f"runs/net-{mac}-seed{seed}", round(from_s * 1e6), duration_s * 10**6)
        for seed in SEEDS
    ]
    figures, harms = (pd.DataFrame(part).mean() for part in zip(*runs, strict=True))
    return dict(figures) | {"harm": harms.max()}


def as_printed(text):
    """Give what a printed number may stand for."""
    return pytest.approx(float(text.replace(",", "")), abs=0.501 * 10 ** -len(text.partition(".")[2]))


def rows_of(page, title):
    table = page.partition(f'<table aria-label="{title}">')[2].partition("</table>")[0]
    heads, *rows = (re.findall(r"<t[hd][^>]*>(.*?)</t[hd]>", row) for row in table.split("<tr>")[1:])
    return [dict(zip((head.partition(" (")[0] for head in heads), row, strict=True)) for row in rows]


@pytest.mark.slow
@pytest.mark.parametrize("number", range(6))
def test_every_view_has_the_value_that_the_logs_give(tmp_path, number):
    scenario, duration_s = drawn(number)
    (tmp_path / "net.json").write_text(json.dumps(scenario))
    out = tmp_path / "out"
    options = ("--topology", "net.json", "--repeat", 3, "--duration", duration_s, "--jobs", 1, "--out", out)
    terminal = cli(
        "run", *options, "--sweep", f"mac.protocol={','.join(MACS)}", cwd=tmp_path, env=WIDE
    ).stdout
    page = (out / "report.html").read_text()
    sides = json.loads(cli("compare", out, "--by", "mac.protocol", "--json", cwd=tmp_path).stdout)[
        "comparisons"
    ]
    plots = {}
    for name in Random(number).sample(sorted(HEADLINES), 3):
        cli("plot", out, "--x", "mac.protocol", "--y", name, "--out", f"{name}.svg", cwd=tmp_path)
        plots[name] = pd.read_csv(tmp_path / f"{name}.csv", index_col="x")["mean"]

    for at, mac in enumerate(MACS):
        section = page.partition(f'id="case-{at + 1}"')[2]
        from_s = json.loads((out / "summary.json").read_text())["topologies"][at]["steady"]["from_s"]
        assert re.search(r"The window is from (\S+) to", section)[1] == f"{from_s:.4g}"
        true = figures_of_case(out, mac, from_s, duration_s)
        line = " ".join(re.findall(rf"^net, mac.protocol={mac}  .*", terminal, re.MULTILINE))
        overview = rows_of(page, "Headline figures")[at]
        (ranked,) = (row for row in rows_of(page, "Ranking") if row["mac.protocol"] == mac)
        changes = {row["metric"]: row for row in sides[max(0, at - 1)]["changes"] if not row["flow"]}
        for (name, (title, key, factor)), printed in zip(
            HEADLINES.items(), re.findall(VALUE, line), strict=False
        ):
            card = re.search(rf"<div>{title} <span>.*?<strong>(?:≥ )?(.*?)</strong>", section, re.DOTALL)[1]
            for text in (
                printed,
                card,
                re.match(VALUE, overview[title])[1],
                re.match(VALUE, ranked[title])[1],
            ):
                assert true[name] == as_printed(text), (mac, name)
            assert changes[key]["after" if at else "before"] * factor == pytest.approx(true[name], rel=1e-5)
        assert name == "harm"
        assert {name: own[mac] for name, own in plots.items()} == pytest.approx(
            {name: true[name] for name in plots}, rel=1e-5
        )
