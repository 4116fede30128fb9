"""Each link's SNR, frame loss and schemes, as a table and as charts."""

from collections import Counter, defaultdict

from reports.html.figure import COLOURS, Chart, axis, bars, categories, figure
from reports.html.links import describe, most_working_db
from reports.html.tables import Table
from reports.html.topology import carried
from reports.metrics.figures import LinkFigures
from reports.metrics.links import SCHEMES, Link
from reports.statistics import Interval, interval, present
from reports.stored import RunLogs
from reports.summary.group import Group

_MOST_CHARTED = 24
# A scheme with less of a link's frames is not named in the table.
_LEAST_SHARE = 0.05
_NOTE = "Links' figures cover the whole of the runs in which the link was used. The SNR is of the DATA that arrived."


def _busiest(group: Group, most: int) -> dict[Link, list[LinkFigures]]:
    runs: defaultdict[Link, list[LinkFigures]] = defaultdict(list)
    for run in group.complete:
        for link in run["links"]:
            runs[link["sender"], link["receiver"]].append(link)
    return {pair: runs[pair] for pair, _ in sorted(carried(group, "data_sent").most_common(most))}


def _name(pair: Link) -> str:
    return "{} → {}".format(*pair)


def _snr_db(runs: list[LinkFigures]) -> Interval:
    return interval(present(link["snr_db"] for link in runs))


def _lost(runs: list[LinkFigures]) -> Interval:
    return interval(present(link["frame_loss_share"] for link in runs)).scaled(100)


def _share(runs: list[LinkFigures], scheme: str) -> Interval:
    return interval(link["scheme_share"].get(scheme) or 0 for link in runs)


def _schemes(runs: list[LinkFigures]) -> str:
    shares = Counter({scheme: _share(runs, scheme).mean or 0 for scheme in SCHEMES}).most_common()
    if shares[0][1] == 1:
        return shares[0][0]
    return ", ".join(f"{scheme} {share:.0%}" for scheme, share in shares if share >= _LEAST_SHARE)


def table(group: Group, logs: RunLogs, most: int) -> Table:
    most_db = most_working_db(logs)
    rows = []
    for pair, runs in _busiest(group, most).items():
        link = describe(logs.world, *pair, most_db)
        about = [link.quality, f"{link.loss_db:.4g}" if link.quality != "down" else "–", link.notes or "–"]
        sent = sum(own["data_sent"] for own in runs) / len(group.complete)
        rows.append([_name(pair), *about, f"{sent:,.1f}", _lost(runs), _snr_db(runs), _schemes(runs)])
    heads = [
        "Link",
        "Quality",
        "Least loss (dB)",
        "Notes",
        "DATA sent per run",
        "Frames lost (%)",
        "SNR (dB)",
        "Schemes",
    ]
    return Table("Links", heads, rows, len(carried(group, "data_sent")), "links.csv", note=_NOTE)


def charts(group: Group) -> list[Chart]:
    links = _busiest(group, _MOST_CHARTED)
    if not links:
        return []
    names = list(map(_name, links))
    some = f" These are the {len(links)} busiest links." * (len(carried(group, "data_sent")) > len(links))
    x = categories("Link")
    snrs = bars("SNR", names, list(map(_snr_db, links.values())))
    losses = bars("lost", names, list(map(_lost, links.values())))
    schemes = [
        bars(scheme, names, [_share(runs, scheme).scaled(100) for runs in links.values()], margins=False)
        | {"marker": {"color": colour}}
        for scheme, colour in zip(SCHEMES, COLOURS, strict=False)
    ]
    used = [trace for trace in schemes if any(trace["y"])]
    found = [
        Chart(
            "SNR",
            f"Mean of the DATA that arrived, at the power that it had.{some}",
            figure([snrs], x, axis("SNR (dB)")),
        ),
        Chart(
            "Frame loss",
            f"DATA frames that did not arrive, whether or not they were sent again.{some}",
            figure([losses], x, axis("Frames lost (%)", rangemode="nonnegative")),
        ),
    ]
    if len(used) > 1:
        drawn = figure(used, x, axis("DATA frames (%)"), barmode="stack")
        found.append(Chart("Schemes", f"The share of each link's DATA frames.{some}", drawn))
    return found
