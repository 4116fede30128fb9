"""A scenario as the text of a scenario file."""

import io

from ruamel.yaml import YAML
from ruamel.yaml.comments import CommentedMap, CommentedSeq

from topologies.scenario import Scenario


def as_yaml(scenario: Scenario) -> str:
    """Each link, flow and setting is on a line of its own."""
    data = scenario.as_data()
    for key, entries in data.items():
        if isinstance(entries, list):
            data[key] = [CommentedMap(entry) for entry in entries]
            for entry in data[key]:
                entry.fa.set_flow_style()
    for key, value in data.get("settings", {}).items():
        if isinstance(value, list):
            data["settings"][key] = CommentedSeq(value)
            data["settings"][key].fa.set_flow_style()
    yaml, text = YAML(), io.StringIO()
    yaml.indent(sequence=4, offset=2)
    yaml.width = 4096
    yaml.dump(data, text)
    return text.getvalue()
