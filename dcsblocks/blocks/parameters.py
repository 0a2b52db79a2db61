"""How a parameter is declared: `k: Annotated[float, Tuning("Gain", low=0)] = 1.0`."""

import math
from dataclasses import KW_ONLY, dataclass
from enum import IntEnum

EU = "EU"  # the point's own engineering unit, over its PV range
EU_STEP = "ΔEU"  # a difference in that unit
EU_RATE = "EU/min"
PERCENT = "%"
MINUTES = "min"  # typed in a file with a unit of time


class Level(IntEnum):
    """Who may write. Each level has the rights of those below it."""

    VIEW = 0
    OPERATOR = 1
    SUPERVISOR = 2
    ENGINEER = 3


@dataclass(frozen=True)
class Param:
    description: str
    unit: str = ""
    _: KW_ONLY
    low: float = -math.inf
    high: float = math.inf
    access: Level | None = None  # None: cannot be written while running
    in_file: bool = True
    wire: bool = False  # a wire may feed it
    into: str = ""  # the field that such a wire feeds, if not this one
    cascade: bool = False  # a wire from an OP gets initialisation and windup protection
    off: bool = False  # NaN turns it off, and is not bad
    digital: bool = False  # a float that is 0, 1 or bad
    count: int = 0  # of a Row, whose items are named with 1, 2, ... appended
    stem: str = ""  # what those numbers are appended to, if not the Row's name
    rarely_used: bool = False  # a usual scan does not read it, so it is kept out of the scan's way


@dataclass(frozen=True, kw_only=True)
class Input(Param):
    """A signal: usually wired, and NaN when bad. Unwired, it holds the value last given."""

    access: Level | None = Level.ENGINEER
    wire: bool = True


@dataclass(frozen=True, kw_only=True)
class Output(Param):
    """Computed by the block."""

    in_file: bool = False


@dataclass(frozen=True, kw_only=True)
class Command(Param):
    """What an operator sets."""

    access: Level | None = Level.OPERATOR


@dataclass(frozen=True, kw_only=True)
class Tuning(Param):
    """Tuning, a limit or a trip point. If wired, it stays in range and keeps its last good value."""

    access: Level | None = Level.SUPERVISOR
    wire: bool = True


@dataclass(frozen=True, kw_only=True)
class Option(Param):
    """An engineer's choice."""

    access: Level | None = Level.ENGINEER


@dataclass(frozen=True, kw_only=True)
class Fixed(Param):
    """Set in the file alone. It may be of any type that pydantic validates; only numbers reach the scan."""


@dataclass(frozen=True)
class Part:
    """Shows a nested Struct's parameters as the block's own, with the attribute's name in front."""

    description: str = ""
    unit: str = EU  # stands for EU inside the part
    prefix: str | None = None
    only: tuple[str, ...] = ()  # the parameters to show, if not all
    count: int = 0  # of a Row of Structs, whose prefixes are then numbered: P1_, P2_, ...


@dataclass(frozen=True)
class Count:
    """The length of a private Row. Without it, `configure` allocates the Row."""

    count: int
