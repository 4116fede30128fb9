"""A scenario as the text of a scenario file."""

import json
import re
from typing import Any

from topologies.model.scenario import Scenario

_PLAIN = re.compile(r"[A-Za-z][\w.-]*([ :][\w.-]+)*", re.ASCII)
_RESERVED = {"null", "true", "false"}


def _flow_style(value: Any) -> str:
    """JSON, which is YAML too, less the quotes that nothing needs. It is far quicker than a YAML library."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_flow_style(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_flow_style, value)) + "]"
    if isinstance(value, str) and _PLAIN.fullmatch(value) and value.lower() not in _RESERVED:
        return value
    return json.dumps(value, ensure_ascii=False).removesuffix(".0")


def as_yaml(scenario: Scenario) -> str:
    """Each entry and setting is on a line of its own."""
    lines = []
    for key, content in scenario.as_data().items():
        if isinstance(content, list):
            lines += [f"{key}:", *(f"  - {_flow_style(entry)}" for entry in content)]
        elif isinstance(content, dict):
            lines += [f"{key}:", *(f"  {name}: {_flow_style(value)}" for name, value in content.items())]
        else:
            lines.append(f"{key}: {_flow_style(content)}")
    return "\n".join([*lines, ""])
