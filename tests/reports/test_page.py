import csv

from tests.harness import run, scenario


def test_every_chart_draws_offline_under_the_headline_figures(tmp_path, open_report):
    results = run(tmp_path, "ring", duration=10, repeat=3)
    page = open_report(results.report)
    assert page.locator(".chart").count() == 16
    card = page.locator(".card").first.inner_text()
    assert f"{results.runs.throughput_pps.mean():.1f} ±" in card
    assert {"strong link", "weak link"} <= set(page.locator(".legendtext").all_text_contents())
    assert results.summary["command"] in page.locator("pre").inner_text()


def test_a_cut_off_destination_is_explained_and_a_users_text_stays_text(tmp_path, open_report):
    name = '=1+1</script><img src=x onerror=alert(1)><a href="x">[b]'
    flows = [{"source": 1, "destinations": [3]}, {"source": 1, "destinations": [4]}]
    path = scenario(
        tmp_path,
        [(1, 2), {"between": (2, 3), "quality": "down"}, {"between": (2, 4), "loss_db": 110}],
        flows,
        name=name,
    )
    results = run(tmp_path, [path, "line:2"], duration=5)
    assert results.flows.delivered.tolist()[:2] == [0, 0]
    page = open_report(results.report)
    warning = page.locator(".warning").first.inner_text()
    assert "Node 3 is cut off: no chain of links that work" in warning
    assert "crosses link 2-4, whose SNR of -5.0 dB" in warning
    assert page.locator("h2").first.inner_text() == name
    assert page.locator("img").count() == page.locator(".main-svg a").count() == 0
    with (results.path / "runs.csv").open(encoding="utf-8") as file:
        assert next(csv.DictReader(file))["topology"] == "'" + name


def test_a_long_run_and_a_large_network_keep_the_page_small(tmp_path, open_report):
    long = run(tmp_path, "line:4", {"traffic.rate_pps": 0.2}, duration=400)
    assert "Drag to move through the first" in open_report(long.report).locator("main").inner_text()
    large = run(tmp_path, "grid:25x40", duration=0.3)
    assert "50 of 1000 rows" in open_report(large.report).locator("main").inner_text()
