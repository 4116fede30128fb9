"""A node's configuration and actions as message fields, with their bytes beside them."""

from dataclasses import asdict, replace
from io import BytesIO
from typing import Any

from radio_node.actions import Action, Deliver, Hop, SetTimer, Train, Transmit, Tune
from radio_node.extensions.loading import Source
from radio_node.node import NodeConfig
from radio_node.settings import NodeSettings
from radio_node.transport.flow import Flow

Step = list[Action]


def pack_config(config: NodeConfig) -> tuple[dict[str, Any], bytes]:
    flows = [asdict(replace(f, content=None)) for f in config.flows]
    for row, flow in zip(flows, config.flows, strict=True):
        row["content"] = None if flow.content is None else len(flow.content)
    fields = {"id": config.id, "seed": config.seed, "settings": asdict(config.settings), "flows": flows}
    fields |= {
        "outages": config.outages,
        "plugins": {
            name: source._asdict() | {"files": {file: len(content) for file, content in source.files.items()}}
            for name, source in config.plugins.items()
        },
    }
    fields |= {
        "plugin_settings": config.plugin_settings,
        "briefing": config.briefing,
        "logs_detail": config.logs_detail,
    }
    of_plugins = [content for source in config.plugins.values() for content in source.files.values()]
    return fields, b"".join([*(flow.content or b"" for flow in config.flows), *of_plugins])


def unpack_config(fields: dict[str, Any], blob: bytes) -> NodeConfig:
    read = BytesIO(blob).read
    flows = []
    for row in fields["flows"]:
        content = None if row["content"] is None else read(row["content"])
        flows.append(Flow(**row | {"destinations": tuple(row["destinations"]), "content": content}))
    settings = unpack_settings(fields["settings"])
    plain = {
        key: fields[key] for key in ("id", "seed", "outages", "plugin_settings", "briefing", "logs_detail")
    }
    plugins = {
        name: Source(**row | {"files": {file: read(size) for file, size in row["files"].items()}})
        for name, row in fields["plugins"].items()
    }
    return NodeConfig(settings=settings, flows=flows, plugins=plugins, **plain)


def unpack_settings(fields: dict[str, Any]) -> NodeSettings:
    return replace(NodeSettings(**fields), radio_channels_ghz=tuple(fields["radio_channels_ghz"]))


def pack_steps(steps: list[Step]) -> tuple[list[Any], bytes]:
    blobs: list[bytes] = []

    def row(action: Action) -> list[Any]:
        if isinstance(action, SetTimer):
            return ["timer", *action]
        if isinstance(action, Tune):
            return ["tune", action.channel]
        if isinstance(action, Transmit):
            blobs.append(action.frame)
            return ["transmit", len(action.frame), action.power_dbm, action.scheme]
        if isinstance(action, Train):
            blobs.extend(action.frames)
            return ["train", action.power_dbm, action.scheme, *map(len, action.frames)]
        blobs.append(action.payload)
        return ["deliver", len(action.payload), action.flow, action.seq]

    return [[row(action) for action in step] for step in steps], b"".join(blobs)


def unpack_steps(rows: list[Any], blob: bytes) -> list[Step]:
    read = BytesIO(blob).read

    def action(kind: str, first: int, *rest: Any) -> Action:
        if kind == "timer":
            return SetTimer(first, rest[0], rest[1] and Hop(*rest[1]))
        if kind == "tune":
            return Tune(first)
        if kind == "train":
            return Train([read(length) for length in rest[1:]], first, rest[0])
        return Transmit(read(first), *rest) if kind == "transmit" else Deliver(rest[0], rest[1], read(first))

    return [[action(*row) for row in step] for step in rows]
