"""What differs between two results, and which differences count as causes."""

from dataclasses import replace

from reports.summary.conditions import causes, what_differs
from tests.reports.made_up import campaign, case
from topologies.model.scenario import Link


def differs(before, after, command="tne run"):
    records = [campaign(group, command=command).record for group in (before, after)]
    conditions = what_differs([(before, after)], *records)
    return [tuple(condition) for condition in conditions], causes(conditions, *records)


def test_what_differs_is_listed_and_other_seeds_are_no_cause():
    after = case(seed=3, code="new", settings={"mac.acks": False}, links=[(1, 2), (2, 3), (1, 3)])
    after.case.settings["mac.data_s"] = 9
    after.provenance[0]["commit"] = "0123456789abcdef"
    conditions, phrases = differs(case(), after)
    assert conditions == [
        ("seeds", "1 to 5", "3 to 7", "seeds"),
        ("code_hash", "hash of same", "hash of new", "code"),
        ("commit", "none", "0123456789ab", "code"),
        ("mac.data_s", "1.5", "9", "default"),
        ("mac.acks", "true", "false", "setting"),
        ("link 1-3 of a", "absent", "present", "scenario"),
    ]
    assert phrases == [
        "a setting (mac.acks: true → false)",
        "the defaults (mac.data_s: 1.5 → 9)",
        "the scenario (link 1-3 of a: absent → present)",
        "the code (node.py)",
    ]
    assert differs(case(), case(seed=9))[1] == []


def test_what_differs_from_an_older_record():
    old, new = case(code=None), case(settings={"mac.acks": False})
    old.case.given = None
    del old.case.settings["mac.acks"], old.case.settings["energy.idle_w"]
    old.case.settings |= {"run.duration_s": 5, "mac.data_s": 9}
    assert differs(old, new, "tne run --duration 5 --set MAC.DATA_S=9")[1] == [
        "a setting (mac.data_s: 9 → 1.5, run.duration_s: 5 → 10, mac.acks: – → false)",
        "the code",
    ]


def test_another_profile_or_plugin_is_a_cause_and_changed_defaults_are_named_once():
    before, after = case(), case()
    before.case.inputs, after.case.inputs = ({"plugins": own, "radios and emulator": "0"} for own in "12")
    after.case.profile, after.case.channel, after.case.settings["mac.data_s"] = "paper", "mesh", 9
    assert differs(before, after)[1] == [
        "a setting (channel: packet → mesh, profile: fast → paper, mac.data_s: 1.5 → 9)",
        "the scenario (plugins: 1 → 2)",
    ]
    after = case()
    after.event_code = after.event_code | {"node/settings.py": "new"}
    assert differs(case(), after)[1] == ["the code (node/settings.py)"]
    after.case.settings["mac.data_s"] = 9
    assert differs(case(), after)[1] == ["the defaults (mac.data_s: 1.5 → 9)"]


def test_a_changed_scenario_is_named_down_to_the_entry_and_its_value():
    def network(links, duty_cycle, state):
        users = [{"channel_ghz": 2.41, "busy_s": 1, "duty_cycle": duty_cycle}]
        group = case(primary_users=users, events=[{"at_s": 4, "node": 2, "state": state}])
        logs = group.measured[0].logs
        group.measured[0].logs = replace(logs, scenario=logs.scenario.model_copy(update={"links": links}))
        return group

    kept = Link(between=(1, 2), fading="rayleigh")
    before = network((kept, Link(between=(2, 3), loss_db=80, delay_us=3)), 0.5, "down")
    after = network((Link(between=(3, 2), loss_db=96.5, delay_us=3), kept), 0.25, "up")
    assert [condition[:3] for condition in differs(before, after)[0]] == [
        ("link 2-3 of a", "loss_db 80", "loss_db 96.5"),
        ("node 2 at 4 s of a", "state down", "state up"),
        ("primary user 1 of a", "duty_cycle 0.5", "duty_cycle 0.25"),
    ]


def test_many_changed_entries_are_counted_beyond_the_first():
    events = [{"at_s": at / 10, "node": 2, "state": "down"} for at in range(50)]
    conditions, _ = differs(case(), case(events=events))
    assert len(conditions) == 21
    assert conditions[-1][:3] == ("events of a", "0 events", "50, 50 of them new")
