"""A radio in the testbed file. docs/lab.md describes the keys."""

import re
from collections.abc import Mapping
from ipaddress import IPv4Address
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from radio_node.phy.usrp.levels import Levels, Point
from radio_node.phy.usrp.setup import FIRMWARE, Setup
from topologies.errors import shown
from topologies.model.scenario import Model
from topologies.model.values import AS_NUMBER, AS_WORD

# UHD looks for these among the host's own USB devices. For any other type it broadcasts, unless it has an address.
_ON_USB = tuple(FIRMWARE)
# All that an SBX can put out, and more than any other front end is specified for.
_SBX_FULL_DBM = 20.0
_ANY_FULL_DBM = 25.0


def _address(text: str) -> str:
    try:
        address = IPv4Address(text.strip())
    except ValueError:
        raise ValueError(
            f"{shown(text)} is not an IPv4 address. Write it as 192.168.10.2, or give UHD's arguments as 'args'."
        ) from None
    if address.is_multicast or address.is_unspecified or address.is_reserved:
        raise ValueError(f"{address} would search the network. Give the radio's own address.")
    return str(address)


def _pairs(args: str) -> dict[str, str]:
    pairs = [pair.strip().partition("=") for pair in re.split("[,;]", args) if pair.strip()]
    for key, _, value in pairs:
        if not re.fullmatch(r"\w+ *= *[\w./:+-]*", f"{key}={value}", re.ASCII):
            raise ValueError(
                f"{shown(args)} are not device arguments. Write them as type=b200,serial=31A5F2C."
            )
    found = {key.strip().lower(): value.strip() for key, _, value in pairs}
    if len(found) < len(pairs):
        raise ValueError("a device argument is given twice. Keep one of them.")
    return found


def _one_named_radio(args: str) -> str:
    pairs = _pairs(args)
    kind = pairs["type"] = pairs.get("type", "").lower()
    key = "serial" if kind in _ON_USB else "addr"
    if not kind or not re.fullmatch(r"[\w.]+", pairs.get(key, "")):
        raise ValueError(
            "UHD would search for this radio. Name it, as in type=b200,serial=31A5F2C (which a B210 is too) "
            "or type=x300,addr=192.168.40.2."
        )
    if any(re.search(r"\d$", name) for name in pairs):
        raise ValueError("a numbered argument is for several radios at once. Name one radio.")
    pairs |= {name: _address(value) for name, value in pairs.items() if name.endswith("addr")}
    return ",".join(f"{name}={value}" for name, value in pairs.items())


def _port(text: str) -> str:
    if not re.fullmatch(r"[\w/:]+", text.strip(), re.ASCII):
        raise ValueError(f"{shown(text)} is not one port of a radio. Write it as uhd_usrp_probe shows it.")
    return text.strip().upper()


_Port = Annotated[str, AfterValidator(_port)]


class Calibration(Model):
    ghz: Annotated[float, Field(gt=0, le=100), AS_NUMBER]
    tx_dbm: Annotated[float, Field(ge=-100, le=40), AS_NUMBER]
    rx_dbm: Annotated[float, Field(ge=-100, le=40), AS_NUMBER]


class Usrp(Model):
    address: Annotated[str, AfterValidator(_address)] | None = None
    rx_gain_db: Annotated[float, Field(ge=0, le=100), AS_NUMBER] = 25.0
    calibration: tuple[Calibration, ...] = ()
    args: Annotated[str, AfterValidator(_one_named_radio)] | None = None
    rx_antenna: _Port = "RX2"
    tx_antenna: _Port = "TX/RX"
    subdev: _Port | None = None
    clock: Annotated[Literal["internal", "external", "gpsdo"], AS_WORD] = "internal"

    @model_validator(mode="before")
    @classmethod
    def _only_its_name(cls, data: Any) -> Any:
        return {"args" if "=" in data else "address": data} if isinstance(data, str) else data

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.address is None) == (self.args is None):
            raise ValueError(
                "a radio needs either an N210's 'address', or UHD's 'args'. Give it one of them."
            )
        if len({point.ghz for point in self.calibration}) < len(self.calibration):
            raise ValueError("a frequency is calibrated twice. Keep one of them.")
        return self

    @property
    def setup(self) -> Setup:
        pairs = _pairs(args := self.args or f"type=usrp2,addr={self.address}")
        name = pairs["serial" if pairs["type"] in _ON_USB else "addr"]
        return Setup(name, args, self.rx_antenna, self.tx_antenna, self.subdev, self.clock)

    @property
    def kind(self) -> str:
        return _pairs(self.setup.args)["type"]

    @property
    def firmware(self) -> str | None:
        """The image that its host must load into it at each start, unless its arguments name one."""
        return None if "fw" in _pairs(self.setup.args) else FIRMWARE.get(self.kind)

    @property
    def points(self) -> list[Point]:
        return [Point(**point.model_dump()) for point in self.calibration]

    @property
    def full_output_dbm(self) -> float:
        return _SBX_FULL_DBM if self.address else _ANY_FULL_DBM

    def levels(self, settings: Mapping[str, Any]) -> Levels:
        return Levels(self.points, settings["radio.channels_ghz"], self.rx_gain_db)

    def identity(self) -> dict[str, Any]:
        """Give what tells its results from another radio's. Stored results have the first three keys even as defaults."""
        always = self.model_dump(include={"address", "rx_gain_db", "calibration"})
        return always | self.model_dump(exclude=set(always), exclude_defaults=True)
