"""The tables of a result folder, as rows made from its summary.json. The Python API reads them too."""

from typing import Any

TABLES = ("runs", "flows", "nodes", "links", "channels", "recoveries", "occupants")
KEYS = ["run", "topology", "seed"]


def _flat(record: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat = {}
    for key, value in record.items():
        if isinstance(value, dict):
            flat.update(_flat(value, f"{prefix}{key}."))
        elif key != "coding":  # null for an uncoded flow, whose `coding.*` cells are then empty
            flat[prefix + key] = value
    return flat


def rows(summary: dict[str, Any], table: str) -> list[dict[str, Any]]:
    """Give one of `TABLES`, with nested keys joined by dots."""
    if table == "runs":
        nested = {*TABLES, "name", "swept", "totals", "steady", "bound", "hosts", "settings"}
        return [
            {"run": run["name"]}
            | {key: value for key, value in run.items() if key not in nested}
            | _flat(run["totals"] or {})
            | _flat(run.get("steady") or {}, "steady.")
            | run["settings"]
            for run in summary["runs"]
        ]
    return [
        {"run": run["name"], "topology": run["topology"], "seed": run["seed"], **run["swept"], **_flat(row)}
        for run in summary["runs"]
        for row in run.get(table, ())
    ]
