"""Every kind of page, at the widths of a phone, a tablet and a desk."""

import re
from collections import Counter
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import urlparse

import pytest

import tne
from reports.html.article import Article, Section
from reports.html.figure import Chart, axis, categories, figure
from reports.html.page import _spread
from tests.harness import cli, run, scenario

FAULTS = """() => {
  const faults = [], box = (element) => element.getBoundingClientRect();
  const text = (element) => element.textContent.slice(0, 40);
  const meet = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 2
    && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 2;
  const within = (a, b) => a.left > b.left - 2 && a.right < b.right + 2
    && a.top > b.top - 2 && a.bottom < b.bottom + 2;
  for (const part of document.querySelectorAll("html, .table, details, .card, figure, pre"))
    if (part.scrollWidth > part.clientWidth + 1) faults.push(`too wide: ${part.tagName} ${text(part)}`);
  for (const chart of document.querySelectorAll(".chart")) {
    const say = (what) => faults.push(`${chart.ariaLabel}: ${what}`);
    const upright = (element) => !/rotate\\((?!0|-?90)/.test(element.getAttribute("transform") ?? "");
    const labels = [...chart.querySelectorAll(".infolayer text, .xaxislayer-above text, .yaxislayer-above text")]
      .filter((element) => box(element).width && getComputedStyle(element).opacity > 0);
    for (const label of labels) if (!within(box(label), box(chart))) say(`clipped: ${text(label)}`);
    const parts = [...labels.filter(upright), chart.querySelector(".modebar-group")];
    parts.forEach((a, at) => parts.slice(0, at).forEach((b) =>
      meet(box(a), box(b)) && say(`${text(a) || "toolbar"} covers ${text(b)}`)));
    const plot = box(chart.querySelector(".nsewdrag"));
    for (const label of chart.querySelectorAll(".legendtext"))
      if (meet(box(label), plot)) say(`over the data: ${text(label)}`);
  }
  const middle = (element) => [box(element).x + box(element).width / 2, box(element).y + box(element).height / 2];
  for (const map of document.querySelectorAll(".player svg, .chart[aria-label^=Topology]")) {
    const nodes = [...map.querySelectorAll(".node, .scatterlayer .point")];
    const touch = (a, b) => Math.hypot(...middle(a).map((v, axis) => v - middle(b)[axis])) < box(a).width - 1;
    if (nodes.some((a, at) => nodes.slice(0, at).some((b) => touch(a, b)))) faults.push(`${map.ariaLabel}: nodes overlap`);
    if (nodes.some((node) => !within(box(node), box(map)))) faults.push(`${map.ariaLabel}: a node is cut off`);
    for (const label of map.querySelectorAll(".annotation"))
      if (nodes.some((node) => meet(box(label), box(node)))) faults.push(`${text(label)} covers a node`);
  }
  for (const chart of document.querySelectorAll(".chart")) {
    const plot = box(chart.querySelector(".nsewdrag"));
    if (plot.height < 0.2 * box(chart).height || plot.width < 0.25 * box(chart).width)
      faults.push(`${chart.ariaLabel}: collapsed`);
  }
  for (const svg of document.querySelectorAll(".player svg"))
    for (const node of svg.querySelectorAll(".node, .backlog"))
      if (!within(box(node), box(svg))) faults.push("the player clips a node");
  return faults;
}"""


@pytest.fixture(scope="module")
def pages(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pages")
    flows = [{"source": 1, "destinations": [4, 5]}, {"source": 4, "destinations": [1], "rate_pps": 3}]
    changing = {
        "events": [{"at_s": 4, "node": 2, "state": "down"}, {"at_s": 6, "node": 2, "state": "up"}],
        "primary_users": [{"channel_ghz": 2.41, "busy_s": 1, "idle_s": 1}],
    }
    sweep = {"routing.policy": ["shortest_path", "min_resource"], "traffic.rate_pps": [5, 20]}
    swept = tne.run("grid", repeat=2, duration=5, sweep=sweep, out=folder / "swept")
    night = (
        "nightly",
        "--history",
        folder / "nights",
        "--channel",
        "packet",
        "--duration",
        3,
        "--topology",
        "line:2",
    )
    assert [cli(*night, "--topology", "line:3", "--repeat", 3).returncode for _ in range(2)] == [0, 0]
    assert cli("study", "field-size", "--out", folder / "study").returncode == 0
    long = scenario(folder, [(1, 2)], [{"source": 1, "destinations": [2]}], name="a very long name " * 11)
    networks = run(folder, ["random:40", "line", long], duration=4).report
    path = scenario(folder, [(1, 2), (1, 3), (2, 4), (3, 4), (3, 5)], flows, **changing)
    return {
        "networks": networks,
        "run": run(folder, path, duration=10, repeat=2).report,
        "sweep": swept.report,
        "comparison": tne.compare(swept, by="routing.policy", out=folder / "comparison.html").report,
        "gate": next(folder.glob("nights/nights/*/gate.html")),
        "trend": folder / "nights/index.html",
        "study": next(folder.glob("study/*.html")),
    }


@pytest.mark.parametrize("kind", ["run", "networks", "sweep", "comparison", "gate", "trend", "study"])
def test_nothing_is_clipped_or_overlaps(pages, open_report, kind):
    faults = []
    for width in (390, 800, 1300):
        page = open_report(pages[kind], width)
        page.eval_on_selector_all("details", "all => all.forEach(one => one.open = true)")
        page.evaluate("new Promise(done => setTimeout(() => requestAnimationFrame(done)))")
        faults += [f"{width} px: {fault}" for fault in dict.fromkeys(page.evaluate(FAULTS))]
        page.close()
    assert not faults, "\n".join(faults)


def test_slanted_names_leave_room_for_a_long_axis_title(tmp_path, open_report):
    places = [f"suite:multicast-restart {number}" for number in range(14)]
    trace = {"type": "bar", "x": places, "y": list(range(14))}
    chart = Chart("Overlap", "", figure([trace], categories("Case"), axis("Overlap with primary users (%)")))
    (tmp_path / "page.html").write_text(Article("Long", [], [Section("Long", charts=[chart])]).render())
    for width in (390, 1300):
        page = open_report(tmp_path / "page.html", width)
        assert page.locator(".ytitle").count() == 1
        assert page.evaluate(FAULTS) == []


def test_the_slider_shows_what_the_logs_hold(tmp_path, open_report):
    positions = [{"node": node, "x_m": 400 * node, "y_m": 0} for node in (1, 2, 3)]
    events = [{"at_s": 1, "node": 3, "y_m": 200, "speed_mps": 50}, {"at_s": 7, "node": 2, "state": "down"}]
    users = [{"channel_ghz": 2.41, "near": [1], "from_s": 5, "until_s": 6}]
    flows = [{"source": 1, "destinations": [3]}]
    results = run(
        tmp_path,
        scenario(tmp_path, [], flows, positions=positions, events=events, primary_users=users),
        duration=8,
    )
    player = open_report(results.report).locator(".player")
    heard, backlog = results.events("heard").query("kind == 'DATA' and addressed"), results.events("backlog")
    heights, arrows = [], 0
    for step in (12, 25, 37, 55, 75):
        player.locator("input").fill(str(step))
        rows = heard[heard.t_us // 100_000 == step].groupby(["peer", "node", "channel"]).size()
        ghz = (2.41, 2.43, 2.46)
        expected = {
            f"{a} → {b} on {ghz[channel]} GHz: {frames} frames" for (a, b, channel), frames in rows.items()
        }
        assert set(player.locator(".send title").all_text_contents()) == expected
        queued = backlog.query(f"node == 1 and t_us < {step + 1}e5").change.sum()
        assert player.locator(".node title").first.text_content() == f"Node 1: {queued} packets queued"
        assert player.locator(".occupied").count() == (step == 55)
        assert player.locator(".down").count() == (step == 75)
        heights.append(float(player.locator(".node").last.get_attribute("cy")))
        arrows += len(expected)
    assert arrows > 2
    assert heights[0] > heights[1] > heights[2] > heights[3] == heights[4]
    player.locator("input").fill("0")
    player.get_by_text("Play").click()
    player.locator("output", has_text=re.compile(r"^[1-8]\.")).wait_for()


def test_a_two_way_sweep_is_drawn_once_and_every_case_has_detail(pages, open_report):
    page = open_report(pages["sweep"])
    assert page.locator(".charts").first.locator("[aria-label=Throughput]").count() == 1
    assert page.locator(".player").count() == 4
    colours = page.locator(".chart").first.evaluate("chart => chart.data.map(trace => trace.error_y.color)")
    assert len(set(colours)) == 2


def test_the_player_draws_the_links_that_work_now_and_tells_the_occupants_apart(tmp_path, open_report):
    positions = [{"node": 1, "x_m": 0, "y_m": 0}, {"node": 2, "x_m": 300, "y_m": 0}]
    events = [
        {"at_s": 1, "link": (2, 3), "quality": "down"},
        {"at_s": 2, "link": (1, 3), "loss_db": 80},
        {"at_s": 3, "node": 2, "x_m": 2300, "speed_mps": 1000},
    ]
    others = {
        "primary_users": [{"channel_ghz": 2.41, "near": [1]}],
        "jammers": [{"channel_ghz": 2.43, "near": [1]}],
    }
    flows = [{"source": 1, "destinations": [3]}]
    path = scenario(tmp_path, [(2, 3)], flows, positions=positions, events=events, **others)
    player = open_report(run(tmp_path, path, duration=6).report).locator(".player")
    across = []
    for step, links in {5: ["1-2", "2-3"], 15: ["1-2"], 25: ["1-2", "1-3"], 55: ["1-3"]}.items():
        player.locator("input").fill(str(step))
        assert player.locator(".link title").all_text_contents() == [f"Link {link}" for link in links]
        across.append(float(player.locator(".node").nth(1).get_attribute("cx")))
    scale_px = player.locator("path.scale").evaluate("path => path.getBBox().width")
    metres = float(player.locator("text.scale").text_content().removesuffix(" m"))
    assert (across[-1] - across[0]) * metres / scale_px == pytest.approx(2000, rel=0.01)
    user, jammer = player.locator(".occupied").all()
    assert float(jammer.get_attribute("r")) - float(user.get_attribute("r")) > float(
        user.get_attribute("stroke-width")
    )
    assert jammer.get_attribute("stroke-dasharray")
    assert not user.get_attribute("stroke-dasharray")


def test_a_swipe_over_a_chart_scrolls_the_page(pages, open_report):
    page = open_report(pages["comparison"], 390, has_touch=True, is_mobile=True)
    chart = page.locator(".chart").last
    chart.scroll_into_view_if_needed()
    box, before = chart.bounding_box(), page.evaluate("scrollY")
    touch = page.context.new_cdp_session(page)
    for kind, down in (("touchStart", 0), *(("touchMove", 15 * step) for step in range(1, 8))):
        point = {"x": box["x"] + 150, "y": box["y"] + 120 + down}
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [point]})
    touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    page.wait_for_function(f"() => scrollY < {before - 50}")


def test_a_page_that_is_printed_fits_a4(pages, open_report):
    page = open_report(pages["run"])
    parts = "[...document.querySelectorAll('.main-svg, .node, table')]"
    widest = f"Math.max(...{parts}.map(part => part.getBoundingClientRect().right))"
    left = "document.querySelector('main').getBoundingClientRect().left"
    page.evaluate(
        f"addEventListener('beforeprint', () => window.printed = [{widest} - {left}, ({FAULTS})()])"
    )
    page.pdf(format="A4")
    width_px, faults = page.evaluate("printed")
    assert width_px < 190 / 25.4 * 96
    assert faults == []


def test_each_page_leads_to_what_it_is_about(pages, open_report):
    for kind, count in (("gate", 2), ("trend", 3), ("comparison", 1)):
        links = (
            open_report(pages[kind]).locator(".findings a").evaluate_all("all => all.map(link => link.href)")
        )
        assert len(set(links)) == count
        assert all(Path(urlparse(link).path).is_file() for link in links)
    assert open_report(pages["sweep"]).locator("[aria-label='Headline figures'] a").count() == 4


@pytest.mark.slow
def test_a_history_keeps_one_copy_of_plotly(pages):
    sizes = [path.stat().st_size for path in pages["trend"].parent.rglob("*") if path.is_file()]
    assert sum(size > 1_000_000 for size in sizes) == 1


def test_a_delay_that_is_worse_is_red_and_has_its_numbers(tmp_path, open_report):
    sides = [
        run(tmp_path, "line:3", {"routing.queue_packets": size}, duration=15, repeat=3) for size in (32, 64)
    ]
    page = open_report(tne.compare(*sides, out=tmp_path / "c.html").report)
    assert re.search(r"delay: regressed, [\d.]+ → [\d.]+ s \(\d+", page.inner_text(".findings"))
    bars = page.locator(".chart").first.evaluate("chart => chart.data[0]")
    assert bars["marker"]["color"][bars["y"].index("Delay")] == "#d55e00"


def test_every_value_of_a_sweep_has_its_share_of_the_detail():
    cases = [{"a": a, "b": b, "load": load} for a in range(2) for b in range(4) for load in range(5)]
    groups = [SimpleNamespace(case=SimpleNamespace(topology="line", swept=swept)) for swept in cases]
    assert set(Counter(group.case.swept["load"] for group in _spread(groups)).values()) <= {3, 4}


def test_the_figures_that_lead_are_on_the_first_screen(pages, open_report):
    cards = open_report(pages["run"]).locator(".leading .card")
    titles = {card.inner_text().split()[0] for card in cards.all()}
    assert titles == {"Throughput", "Delivery", "Delay", "Overhead", "Radiated", "Backlog", "Harm"}
    assert cards.last.evaluate("card => card.getBoundingClientRect().bottom < innerHeight")


def test_the_player_draws_placed_users_and_no_link_that_fails(tmp_path, open_report):
    positions = [{"node": node, "x_m": x_m, "y_m": 0} for node, x_m in ((1, 0), (2, 770), (3, 100))]
    user = {"channel_ghz": 2.41, "x_m": 1540, "y_m": 0, "power_dbm": 0, "receiver": {"x_m": 385, "y_m": 0}}
    links = [{"between": (3, 2), "one_way": True, "quality": "down"}]
    flows = [{"source": 1, "destinations": [3]}]
    path = scenario(tmp_path, links, flows, positions=positions, primary_users=[user])
    player = open_report(run(tmp_path, path, duration=1).report).locator(".player")
    assert player.locator(".link title").all_text_contents() == ["Link 1-3"]
    marks = (player.locator(".node").nth(0), player.locator(".node").nth(1))
    boxes = [mark.bounding_box() for mark in (*marks, *player.locator(".site.user, .site.receiver").all())]
    first, second, *sites = (box["x"] + box["width"] / 2 for box in boxes)
    assert [770 * (x - first) / (second - first) for x in sites] == pytest.approx([1540, 385], rel=0.01)
