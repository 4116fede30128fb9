"""The scenario model: links, flows and settings. docs/scenarios.md describes the file."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self
from unicodedata import category

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    field_validator,
    model_validator,
)

from topologies.values import AS_LIST, AS_NUMBER, AS_WHOLE, AS_WORD

MOST_NODES = 1000
MOST_FLOWS = 10_000
MOST_RATE_PPS = 10_000

NodeId = Annotated[int, Field(ge=1, le=65_534), AS_WHOLE]


class Model(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    @field_validator("*", mode="before")
    @classmethod
    def _not_blank(cls, value: Any, info: ValidationInfo) -> Any:
        """A blank loss or rate must not pass for the default."""
        if value is None and info.field_name not in ("name", "settings"):
            raise ValueError("it has no value. Give it one, or remove the key.")
        return cls.model_fields[str(info.field_name)].default if value is None else value


def _two(nodes: list[Any]) -> list[Any]:
    if len(nodes) != 2:
        raise ValueError(f"a link joins two nodes, not {len(nodes)}. Write it as [1, 2].")
    return nodes


class Echo(Model):
    delay_us: Annotated[int, Field(ge=1, le=500), AS_WHOLE]
    gain_db: Annotated[float, Field(ge=-60, le=20), AS_NUMBER]


class Link(Model):
    between: Annotated[tuple[NodeId, NodeId], BeforeValidator(_two), AS_LIST]
    quality: Annotated[Literal["strong", "weak", "down"], AS_WORD] | None = None
    loss_db: Annotated[float, Field(ge=0, le=300), AS_NUMBER] | None = None
    fading: Annotated[Literal["none", "rayleigh", "rician"], AS_WORD] = "none"
    doppler_hz: Annotated[float, Field(ge=0, le=1000), AS_NUMBER] = 1.0
    k_factor_db: Annotated[float, Field(ge=-30, le=60), AS_NUMBER] = 6.0
    delay_us: Annotated[int, Field(ge=0, le=100), AS_WHOLE] = 0
    offset_hz: Annotated[float, Field(ge=-50_000, le=50_000), AS_NUMBER] = 0.0
    multipath: Annotated[tuple[Echo, ...], Field(max_length=16)] = ()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.between[0] == self.between[1]:
            raise ValueError(f"node {self.between[0]} is linked to itself. Name two different nodes.")
        if self.quality is not None and self.loss_db is not None:
            raise ValueError("both quality and loss_db are given. Keep one of them.")
        if "doppler_hz" in self.model_fields_set and self.fading == "none":
            raise ValueError("doppler_hz has no effect without fading. Add 'fading: rayleigh', or remove it.")
        if "k_factor_db" in self.model_fields_set and self.fading != "rician":
            raise ValueError("k_factor_db needs 'fading: rician'. Add that, or remove it.")
        return self

    def mean_loss_db(self, settings: Mapping[str, Any]) -> float | None:
        """The loss before fading, or None for a link that is down."""
        if self.loss_db is not None or self.quality == "down":
            return self.loss_db
        return float(settings[f"channel.{self.quality or 'strong'}_loss_db"])


class Flow(Model):
    source: NodeId
    destinations: Annotated[tuple[NodeId, ...], Field(min_length=1, max_length=200), AS_LIST]
    rate_pps: Annotated[float, Field(gt=0, le=MOST_RATE_PPS), AS_NUMBER] | None = None
    packets: Annotated[int, Field(ge=1, le=1_000_000_000), AS_WHOLE] | None = None
    file: str | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.source in self.destinations:
            raise ValueError(f"node {self.source} is its own destination. Remove it from destinations.")
        if len(set(self.destinations)) < len(self.destinations):
            raise ValueError("a destination is listed twice. Keep one of them.")
        if self.file is not None and self.packets is not None:
            raise ValueError("a file sets its own number of packets. Remove 'packets'.")
        return self


class Scenario(Model):
    name: Annotated[str, Field(max_length=200)] = ""
    links: Annotated[tuple[Link, ...], Field(min_length=1, fail_fast=True)]
    flows: Annotated[tuple[Flow, ...], Field(min_length=1, fail_fast=True)]
    settings: dict[str, Any] = {}

    @field_validator("name")
    @classmethod
    def _one_printable_line(cls, name: str) -> str:
        return printable(name)

    @property
    def nodes(self) -> list[int]:
        return sorted({node for link in self.links for node in link.between})

    def as_data(self) -> dict[str, Any]:
        """The content of a scenario file that gives this scenario."""
        return self.model_dump(mode="json", exclude_defaults=True)


def printable(text: str) -> str:
    return " ".join("".join(" " if category(c) in ("Cc", "Cs") else c for c in text).split())
