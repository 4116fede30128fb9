"""Reading an experiment file. docs/experiments.md describes it."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from tne.campaigns.plots import Plotting
from tne.planning.option_text import as_sweep, as_text, swept_values
from tne.request import MOST_SEED, Request
from topologies.errors import BadInput, shown, suggestion
from topologies.files.document import Document, parse
from topologies.files.recording_file import renamed
from topologies.files.scenario_file import Loaded, from_document, settings_in
from topologies.files.text import read_text
from topologies.files.validation import validate
from topologies.model.scenario import Model, Requirement, Requirements, printable
from topologies.model.values import AS_NUMBER, AS_WHOLE, AS_WORD
from topologies.names import BUILT_IN

_MOST_ENTRIES = 200
NAME = r"[a-z0-9][a-z0-9_-]{0,59}"
_Names = Annotated[
    tuple[str, ...],
    BeforeValidator(lambda value: [value] if isinstance(value, str) else value),
    Field(min_length=1),
]


class _Campaign(Model):
    topology: _Names
    repeat: Annotated[int, Field(ge=1), AS_WHOLE] = 1
    seed: Annotated[int, Field(ge=0, le=MOST_SEED), AS_WHOLE] = 1
    duration: str | None = None
    profile: Annotated[Literal["fast", "paper", "adaptive"], AS_WORD] = "fast"
    channel: Annotated[Literal["packet", "mesh", "rf"], AS_WORD] = "packet"
    redraw: Annotated[bool, AS_WORD] = False
    set: dict[str, Any] = {}
    sweep: dict[str, Any] = {}
    requirements: Requirements = ()


class Comparing(Model):
    of: _Names
    by: str | None = None


class Drawing(Model):
    of: _Names
    x: str | None = None
    y: str | None = None
    by: str | None = None
    cdf: str | None = None
    xlabel: str | None = None
    ylabel: str | None = None
    title: str = ""
    labels: dict[str, str] = {}
    width: Annotated[float, Field(ge=40, le=500), AS_NUMBER] = Plotting.width
    log: Annotated[Literal["x", "y", "xy"], AS_WORD] | None = None

    def asked(self) -> Plotting:
        labels = tuple(f"{old}={new}" for old, new in self.labels.items())
        return Plotting(**self.model_dump(exclude={"of", "labels"}), label=labels)


class Products(Model):
    """What is made of the campaigns."""

    title: Annotated[str, Field(max_length=200)] = ""
    comparisons: Annotated[dict[str, Comparing], Field(max_length=_MOST_ENTRIES)] = {}
    figures: Annotated[dict[str, Drawing], Field(max_length=_MOST_ENTRIES)] = {}


class _File(Products):
    scenarios: dict[str, dict[str, Any]] = {}
    requirements: Requirements = ()
    campaigns: Annotated[dict[str, _Campaign], Field(min_length=1, max_length=_MOST_ENTRIES)]


_ENTRIES: dict[str, type[Model]] = {
    "campaigns": _Campaign,
    "comparisons": Comparing,
    "figures": Drawing,
    "requirements": Requirement,
}


@dataclass(frozen=True)
class Experiment:
    document: Document
    text: str
    products: Products
    scenarios: dict[str, Loaded]
    requests: dict[str, Request]
    # By campaign: the file's requirements and its own, each with where it was written.
    requirements: dict[str, dict[Requirement, str]]


def _request(campaign: _Campaign, document: Document, name: str, scenarios: Iterable[str]) -> Request:
    def found(topology: str) -> str:
        word = topology.strip().lower()
        if word in scenarios:
            return word
        path = Path(document.source).parent / topology
        return (
            str(path)
            if word not in BUILT_IN and ("." in topology or "/" in topology or path.is_file())
            else topology
        )

    part = Document(document.source, document.root["campaigns"][name])
    settings, sweeps = (settings_in(part, getattr(campaign, key), key)[0] for key in ("set", "sweep"))

    def beside(recording: str) -> str:
        return str(Path(document.source).parent / recording)

    def each_beside(names: str) -> str:
        return ";".join(renamed("recording", [name.strip() for name in swept_values(names)], beside))

    settings = renamed("", settings, beside)
    sweeps = {
        key: renamed(key, own, each_beside if isinstance(own, str) else beside) for key, own in sweeps.items()
    }
    return Request(
        **campaign.model_dump(exclude={"topology", "set", "sweep", "requirements"}),
        topology=tuple(map(found, campaign.topology)),
        set=tuple(f"{key}={as_text(value)}" for key, value in settings.items()),
        sweep=tuple(
            as_sweep(key, values) if isinstance(values, list) else f"{key}={as_text(values)}"
            for key, values in sweeps.items()
        ),
    )


def _check_names(file: _File, document: Document) -> None:
    for part in ("scenarios", "campaigns", "comparisons", "figures"):
        for name in (name for name in getattr(file, part) if not re.fullmatch(NAME, name)):
            raise BadInput(
                f"{document.location([part, name])}: {shown(name)} becomes a file's name. Use a-z, digits, - and _."
            )
    for part in ("comparisons", "figures"):
        for name, product in getattr(file, part).items():
            where = document.location([part, name, "of"])
            for lacking in (each for each in product.of if each.lower() not in file.campaigns):
                raise BadInput(
                    f"{where}: there is no campaign {shown(lacking)}. {suggestion(lacking, file.campaigns)}"
                )
            if len({each.lower() for each in product.of}) < len(product.of):
                raise BadInput(f"{where}: a campaign is named twice. Keep one.")
            if part == "comparisons" and (len(product.of) == 1) != (product.by is not None):
                raise BadInput(
                    f"{where}: compare two campaigns or more, or one with 'by' and a swept setting."
                )


def load(path: Path, overrides: Mapping[str, Any]) -> Experiment:
    """Read the file. `overrides` are the fields of a request that the command gives, for every campaign."""
    text = read_text(path)
    document = parse(text, str(path))
    if document.root is None:
        raise BadInput(f"{document.location([])}: the file is empty. An experiment needs 'campaigns'.")
    file = validate(document, _File, _ENTRIES)
    _check_names(file, document)
    scenarios = {
        name: from_document(
            Document(str(path), document.root["scenarios"][name]), path.with_name(f"{name}.yaml")
        )
        for name in file.scenarios
    }
    requests = {}
    requirements = {}
    for name, campaign in file.campaigns.items():
        if campaign.channel == "rf" and not overrides.get("testbed"):
            raise BadInput(
                f"{document.location(['campaigns', name, 'channel'])}: rf needs the command's --testbed."
            )
        request = _request(campaign.model_copy(update={"channel": "packet"}), document, name, scenarios)
        requests[name] = replace(request, channel=campaign.channel, **overrides)
        requirements[name] = {
            each: document.location([*under, "requirements", index])
            for under, own in (((), file.requirements), (("campaigns", name), campaign.requirements))
            for index, each in enumerate(own)
        }
    title = printable(file.title or path.stem)
    return Experiment(
        document,
        text,
        Products(title=title, comparisons=file.comparisons, figures=file.figures),
        scenarios,
        requests,
        requirements,
    )
