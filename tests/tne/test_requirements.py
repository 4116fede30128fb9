"""Requirements, from a scenario's or an experiment's file to the exit status."""

import json
from xml.etree import ElementTree

import pytest

import tne
from reports.summary.headlines import DELAY, FAIRNESS, GOODPUT, JITTER, ON_TIME
from reports.verdicts.limits import limit_of
from tests.harness import cli, scenario
from topologies.errors import BadInput

VOICE = {
    "source": 1,
    "destinations": [2],
    "rate_pps": 20,
    "arrivals": "constant",
    "deadline_s": 0.3,
    "start_s": 1,
}
MET = {"figure": "flows.1.on_time", "at_least": "90%", "title": "Voice <b>"}
UNMET = {"figure": "throughput", "at_least": "30 packets/s"}


def plan(folder, *requirements, flows=(VOICE,), **more):
    settings = {"run.duration_s": 8, "run.warmup_s": 2} | more.pop("settings", {})
    return scenario(folder, [(1, 2)], list(flows), requirements=list(requirements), settings=settings, **more)


def verdicts(folder, *requirements, repeat=5, **more):
    found = tne.run(
        plan(folder, *requirements, **more), repeat=repeat, jobs=1, out=folder / "out"
    ).requirements
    return found.verdict.tolist()


def outcomes(path):
    return [[child.tag for child in case] for case in ElementTree.parse(path).iter("testcase")]


@pytest.mark.parametrize(
    ("text", "metric", "name", "value"),
    [
        ("90%", ON_TIME, "on_time", 90),
        (" 99,5 % ", ON_TIME, "on_time", 99.5),
        ("150 ms", DELAY, "delay", 0.15),
        ("150MS", DELAY, "delay", 0.15),
        ("0.02 s", JITTER, "jitter", 20),
        ("0.02", JITTER, "steady.jitter_s", 20),
        ("1.5 Mbit/s", GOODPUT, "goodput", 1500),
        ("80 kBit/s", GOODPUT, "goodput", 80),
        ("0.9", FAIRNESS, "fairness", 0.9),
    ],
)
def test_a_limit_is_read_in_its_figures_unit(text, metric, name, value):
    assert limit_of(text, metric, name) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "metric"),
    [
        ("0.9", ON_TIME),
        ("20", JITTER),
        ("5%", DELAY),
        ("1,000 ms", DELAY),
        ("8 kBps", GOODPUT),
        ("soon", DELAY),
    ],
)
def test_an_unclear_limit_is_refused(text, metric):
    with pytest.raises(BadInput):
        limit_of(text, metric, metric.title)


@pytest.mark.parametrize(
    ("requirement", "cause"),
    [
        ({"figure": "flows.1.on_tme", "at_least": "90%"}, "on_time"),
        ({"figure": "flows.2.on_time", "at_least": "90%"}, "id 2"),
        ({"figure": "delivery_ratio", "at_least": 0.9}, "no unit"),
        ({"figure": "flows.1.delivery_ratio", "at_least": "100%"}, "below 100%"),
        ({"figure": "harm", "at_most": "2%"}, "primary user"),
        ({"figure": "recovery", "at_most": "2 s"}, "a change"),
        ({"figure": "delay"}, "at_least or at_most"),
    ],
)
def test_a_fault_in_a_requirement_is_refused_before_the_first_run(tmp_path, requirement, cause):
    done = cli("run", "--topology", plan(tmp_path, requirement), "--out", tmp_path / "out")
    assert (done.returncode, cause in done.stderr, "line 1" in done.stderr) == (2, True, True), done.stderr
    assert not (tmp_path / "out").exists()


def test_the_status_the_page_and_junit_have_each_verdict_and_a_new_limit_needs_no_new_run(tmp_path):
    close = {"figure": "flows.1.on_time", "at_least": "99.9%"}
    out = tmp_path / "out"
    command = [
        "run",
        "--topology",
        plan(tmp_path, MET, UNMET, close),
        "--repeat",
        5,
        "--jobs",
        1,
        "--out",
        out,
    ]
    assert cli(*command).returncode == 1
    found = tne.load(out).requirements
    # Every packet was on time, but 675 of them cannot show 99.9%.
    assert found[["verdict", "mean"]].values.tolist() == [
        ["met", 100],
        ["not met", pytest.approx(20, 0.02)],
        ["undecided", 100],
    ]
    assert found.lower[2] == pytest.approx(100 * 0.05 ** (1 / 675))
    assert found.margin.tolist() == pytest.approx([10, -10, 0.1], abs=0.4)
    assert outcomes(out / "requirements.xml") == [["system-out"], ["failure"], ["skipped"]]
    page = (out / "report.html").read_text()
    assert page.index("Voice &lt;b&gt;") < page.index('class="cards')

    written_ns = [path.stat().st_mtime_ns for path in sorted(out.glob("runs/*/run.json"))]
    plan(tmp_path, MET, close)
    assert cli(*command).returncode == 0
    assert [path.stat().st_mtime_ns for path in sorted(out.glob("runs/*/run.json"))] == written_ns
    assert cli("reproduce", out, "--jobs", 1, "--out", tmp_path / "again").returncode == 0
    plan(tmp_path)
    assert cli(*command).returncode == 0
    assert not (out / "requirements.xml").exists()


def test_two_runs_decide_nothing(tmp_path):
    assert verdicts(tmp_path, MET, UNMET, repeat=2) == ["undecided"] * 2


def test_what_never_arrives_meets_nothing(tmp_path):
    required = [
        {"figure": "completion_time", "at_most": "6 s"},
        # The transfer has had only 7 s.
        {"figure": "completion_time", "at_most": "7.5 s"},
        {"figure": "outage", "at_most": "100 s"},
        {"figure": "outage", "at_most": "1 s"},
        {"figure": "delay", "at_most": "100 s"},
    ]
    more = {"flows": [VOICE | {"packets": 100}], "events": [{"at_s": 4, "link": [1, 2], "state": "down"}]}
    expected = ["not met", "undecided", "undecided", "not met", "undecided"]
    assert verdicts(tmp_path, *required, repeat=3, **more) == expected


def test_an_outage_that_never_ends_is_not_excused_by_a_longer_one_that_did(tmp_path):
    states = {2: "down", 5: "up", 7.5: "down"}
    events = [{"at_s": at_s, "link": [1, 2], "state": state} for at_s, state in states.items()]
    required = [{"figure": name, "at_most": "7 s"} for name in ("outage", "flows.1.outage", "recovery")]
    assert verdicts(tmp_path, *required, events=events) == ["undecided"] * 3


def test_the_worst_flow_is_not_known_while_one_has_no_packet_that_is_due(tmp_path):
    flows = [VOICE, VOICE | {"deadline_s": 30, "rate_pps": 1}]
    assert verdicts(tmp_path, MET, MET | {"figure": "on_time"}, flows=flows) == ["met", "undecided"]


def test_a_saturated_flow_cannot_have_a_deadline(tmp_path):
    path = plan(tmp_path, MET, flows=[{"source": 1, "destinations": [2], "deadline_s": 5}])
    done = cli("run", "--topology", path, "--dry-run")
    assert (done.returncode, "rate_pps" in done.stderr) == (2, True)
    assert cli("run", "--topology", path, "--dry-run", "--set", "traffic.rate_pps=5").returncode == 0


def test_a_failed_run_meets_nothing(tmp_path):
    assert verdicts(tmp_path, MET, UNMET) == ["met", "not met"]
    record = next(tmp_path.glob("out/runs/*/run.json"))
    record.write_text(json.dumps(json.loads(record.read_text()) | {"status": "failed", "error": "it broke"}))
    (tmp_path / "out/summary.json").unlink()
    assert cli("report", tmp_path / "out").returncode == 1
    assert tne.load(tmp_path / "out").requirements.verdict.tolist() == ["undecided", "not met"]
    assert outcomes(tmp_path / "out/requirements.xml")[0] == ["error"]


def test_a_sweep_says_up_to_which_load_a_requirement_is_met(tmp_path):
    sweep = ["--sweep", "flows.1.rate_pps=200,10,20,100", "--repeat", 3, "--jobs", 1]
    done = cli("run", "--topology", plan(tmp_path, MET), *sweep, "--out", tmp_path / "out")
    # A link carries 62.5 packets a second.
    for text in (done.stdout, (tmp_path / "out/report.html").read_text()):
        assert "met up to 20; not met from 100 to 200" in text


def test_an_experiment_has_requirements_for_all_its_campaigns_and_for_one(tmp_path):
    campaign = {"topology": plan(tmp_path).name, "repeat": 3}
    file = tmp_path / "experiment.json"
    campaigns = {"a": campaign, "b": campaign | {"requirements": [UNMET]}}
    file.write_text(json.dumps({"requirements": [MET], "campaigns": campaigns}))
    assert cli("experiment", file, "--jobs", 1, "--out", tmp_path / "out").returncode == 1
    found = [tne.load(tmp_path / "out/campaigns" / name).requirements.verdict.tolist() for name in campaigns]
    assert found == [["met"], ["met", "not met"]]
    assert "2 met, 1 not met" in (tmp_path / "out/index.html").read_text()
    assert outcomes(tmp_path / "out/requirements.xml") == [["system-out"], ["system-out"], ["failure"]]
    assert cli("reproduce", tmp_path / "out", "--jobs", 1, "--out", tmp_path / "again").returncode == 0


@pytest.mark.slow
def test_a_night_that_misses_a_requirement_is_red_whatever_its_baseline_did(tmp_path):
    def night(*requirements):
        options = [
            "--channel",
            "packet",
            "--repeat",
            3,
            "--jobs",
            1,
            "--json",
            "--history",
            tmp_path / "history",
        ]
        done = cli("nightly", "--topology", plan(tmp_path, *requirements), *options)
        return done.returncode, json.loads(done.stdout)["verdict"], json.loads(done.stdout)["accepted"]

    assert night(UNMET) == (1, "regressed", True)
    assert night(UNMET) == (1, "regressed", False)
    assert ["failure"] in outcomes(max(tmp_path.glob("history/nights/*/junit.xml")))
    assert night(MET | {"at_least": "99.9%"}) == (0, "undecided", False)
    assert night(MET) == (0, "passed", False)


def test_a_scenarios_latest_requirements_hold_for_the_cases_of_an_earlier_sweep(tmp_path):
    def judged(rates, *requirements):
        sweep = {"flows.1.rate_pps": rates}
        results = tne.run(
            plan(tmp_path, *requirements), sweep=sweep, repeat=3, duration=5, out=tmp_path / "out"
        )
        return results.summary["requirements"]

    judged([5, 10], {"figure": "delay", "at_most": "5 s"})
    assert [each["at_most"] for each in judged([5], {"figure": "delay", "at_most": "1 s"})] == [1, 1]
    assert judged([5]) == []


@pytest.mark.parametrize("events", [[], [{"at_s": 5, "link": [1, 2], "loss_db": 76}]])
def test_an_overload_meets_no_delay_limit_while_its_queues_fill_but_has_a_throughput(tmp_path, events):
    flow = {"source": 1, "destinations": [2], "rate_pps": 70}
    required = [{"figure": "delay", "at_most": "20 s"}, {"figure": "throughput", "at_least": "30 packets/s"}]
    path = scenario(tmp_path, [(1, 2)], [flow], events=events, requirements=required)
    results = tne.run(
        path, settings={"routing.queue_packets": 5000}, repeat=3, duration=40, out=tmp_path / "out"
    )
    assert results.requirements.verdict.tolist() == ["undecided", "met"]


def test_the_last_burst_of_a_flow_that_pauses_counts_where_the_network_changes(tmp_path):
    flow = {"source": 1, "destinations": [2], "rate_pps": 10, "arrivals": "constant", "on_s": 5, "off_s": 15}
    cut = {"at_s": 30, "link": [1, 2], "state": "down"}
    path = scenario(tmp_path, [(1, 2)], [flow], events=[cut])
    (own,) = tne.run(path, duration=50, out=tmp_path / "out").flows.to_dict("records")
    assert own["steady.throughput_pps"] == pytest.approx(100 / 50)
    assert own["steady.delay_censored"]


def test_recovery_leaves_out_a_pause_after_the_packets_were_dropped(tmp_path):
    flow = {"source": 1, "destinations": [2], "rate_pps": 5, "arrivals": "constant"}
    flow |= {"start_s": 16, "on_s": 2, "off_s": 8}
    events = [{"at_s": 29, "link": [1, 2], "state": "down"}, {"at_s": 39, "link": [1, 2], "state": "up"}]
    path = scenario(tmp_path, [(1, 2)], [flow], events=events)
    settings = {"routing.protocol": "olsr", "mac.protocol": "csma"}
    cut, back = tne.run(
        path, settings=settings, duration=50, out=tmp_path / "out"
    ).recoveries.least_recovery_s
    # It sends from 36 to 38 s in vain, and again from 46 s.
    assert cut == pytest.approx(1.8, abs=0.3)
    assert back < 0.2
