"""Another maker's radio in the testbed file. docs/devices.md describes the keys."""

import math
from ipaddress import IPv4Address
from typing import Annotated, NamedTuple

from pydantic import AfterValidator, Field

from topologies.errors import shown
from topologies.model.scenario import Model, printable
from topologies.model.values import AS_NUMBER, AS_WHOLE, AS_WORD


def _one_host(text: str) -> str:
    try:
        address = IPv4Address(text.strip())
    except ValueError:
        raise ValueError(
            f"{shown(text)} is not an IPv4 address. Write it as 10.0.0.1, with no mask."
        ) from None
    if address.is_multicast or address.is_unspecified or address.is_reserved:
        raise ValueError(f"{address} is not one host's. Give the device's own address on the radio network.")
    return str(address)


_Command = Annotated[str, Field(max_length=10_000, pattern=r"^[^\x00]*$")]


class UnknownLevels(NamedTuple):
    """What the check of an emulator's losses may assume of a radio whose levels tne does not set."""

    calibrated: bool = False
    full_scale_dbm: float = math.inf


class Device(Model):
    address: Annotated[str, AfterValidator(_one_host)]
    start: _Command = ""
    stop: _Command = ""
    name: Annotated[str, Field(max_length=100), AfterValidator(printable)] = "unnamed"
    interface: Annotated[str, Field(pattern=r"^[\w.:@-]{1,15}$")] | None = None
    port: Annotated[int, Field(ge=1024, le=65_535), AS_WHOLE] = 17_400
    settle_s: Annotated[float, Field(ge=0, le=3600), AS_NUMBER] = 0.0
    output_dbm: Annotated[float, Field(ge=-100, le=100), AS_NUMBER] = 30.0
    is_software: Annotated[bool, AS_WORD] = False
