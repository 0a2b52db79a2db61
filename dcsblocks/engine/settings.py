"""The top level of a controller file."""

import re
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from dcsblocks.engine.access import OpcUa
from dcsblocks.engine.history import History
from dcsblocks.engine.running import Metrics, Realtime, Restart
from dcsblocks.fieldio.spec import Device
from dcsblocks.files.schema import Format, Model, PositiveSeconds
from dcsblocks.files.values import shown

NAME = re.compile(r"\w[\w-]{0,39}", re.ASCII)
SHORTEST_SCAN, LONGEST_SCAN = 0.001, 86400.0


def check_name(name: str) -> str:
    if not NAME.fullmatch(name):
        raise ValueError(f"{shown(name)} is not a name: use up to 40 of A to Z, digits, _ and -")
    return name


def _scan_in_range(seconds: float) -> float:
    if not SHORTEST_SCAN <= seconds <= LONGEST_SCAN:
        raise ValueError("must be from 1ms to 24h")
    return seconds


class Template(Model):
    parameters: dict[str, Any] = Field({}, description="Each with its default; empty if it is required")
    points: dict[str, Any] = Field(min_length=1)


class Included(Model):
    """The sections are joined and read apart; they stand here so that a misspelt one gets a suggestion."""

    format: Format
    include: Any = None
    templates: Any = None
    devices: Any = None
    points: Any = None


class Settings(Included):
    """A controller file."""

    name: str = "dcsblocks"
    scan: Annotated[PositiveSeconds, AfterValidator(_scan_in_range), Field(description="The scan period")]
    opcua: OpcUa = OpcUa()
    history: History = History()
    restart: Restart = Restart()
    realtime: Realtime = Realtime()
    metrics: Metrics | None = None
    devices: Annotated[
        dict[Annotated[str, AfterValidator(check_name)], Device],
        AfterValidator(lambda devices: {name.lower(): device for name, device in devices.items()}),
        Field(max_length=1000),
    ] = Field(default_factory=dict)
