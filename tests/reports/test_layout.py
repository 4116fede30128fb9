"""Every kind of page, at the widths of a phone, a tablet and a desk."""

import pytest

import tne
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
    path = scenario(folder, [(1, 2), (1, 3), (2, 4), (3, 4), (3, 5)], flows, **changing)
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
    return {
        "run": run(folder, path, duration=10, repeat=2).report,
        "sweep": swept.report,
        "comparison": tne.compare(swept, by="routing.policy", out=folder / "comparison.html").report,
        "gate": next(folder.glob("nights/nights/*/gate.html")),
        "trend": folder / "nights/index.html",
        "study": next(folder.glob("study/*.html")),
    }


@pytest.mark.parametrize("kind", ["run", "sweep", "comparison", "gate", "trend", "study"])
def test_nothing_is_clipped_or_overlaps(pages, open_report, kind):
    faults = []
    for width in (390, 800, 1300):
        page = open_report(pages[kind], width)
        page.eval_on_selector_all("details", "all => all.forEach(one => one.open = true)")
        page.evaluate("new Promise(done => setTimeout(() => requestAnimationFrame(done)))")
        faults += [f"{width} px: {fault}" for fault in dict.fromkeys(page.evaluate(FAULTS))]
        page.close()
    assert not faults, "\n".join(faults)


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
    player.get_by_text("0.30 s").wait_for()


def test_a_two_way_sweep_is_drawn_once_and_every_case_has_detail(pages, open_report):
    page = open_report(pages["sweep"])
    assert page.locator(".charts").first.locator("[aria-label=Throughput]").count() == 1
    assert page.locator(".player").count() == 4
    colours = page.locator(".chart").first.evaluate("chart => chart.data.map(trace => trace.error_y.color)")
    assert len(set(colours)) == 2
