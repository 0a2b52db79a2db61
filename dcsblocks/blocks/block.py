"""The base of every block."""

import math
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, NamedTuple, Protocol

from dcsblocks.blocks.parameters import Fixed, Output
from dcsblocks.blocks.struct import STRIPE, Field, Struct

Remarks = Iterator[tuple[str, str]]  # a parameter's name, and what is the matter with it


class Source(NamedTuple):
    """Where a wire comes from."""

    block: "Block"
    field: Field
    given: bool  # the file states its starting value


class Setup(Protocol):
    """What a block may know of its place in the configuration."""

    @property
    def dt(self) -> float:
        """The point's period in minutes."""

    @property
    def given(self) -> Mapping[str, Any]:
        """The parameters that the file gives a value."""

    @property
    def wired(self) -> Mapping[str, Any]:
        """The parameters that a wire feeds."""

    def source(self, name: str) -> Source | None: ...


class Block(Struct):
    """A function block. The first group of methods is compiled; the second runs as Python, between scans."""

    ptdesc: Annotated[str, Fixed("Description")] = ""
    failed: Annotated[bool, Output("The algorithm raised an error on its last scan")] = False

    carried: bool  # its state comes from a running controller, so a start passes it by

    def __init__(self, memory: Any, offset: int, tag: str = "", texts: dict[str, Any] | None = None) -> None:
        self.memory = memory
        self.offset = offset
        self.tag = tag
        self.texts = {} if texts is None else texts

    def extent(self) -> list[slice]:
        """Its record in the image, allocated Rows aside."""
        starts = (self.offset + stripe * STRIPE for stripe in range(len(self.blanks)))
        return [slice(start, start + self.size) for start in starts]

    def tune(self, dt: float) -> None:
        """Derive constants from the parameters: before `start`, and whenever one is written or rewired."""

    def start(self, dt: float) -> None:
        """Come to rest on the present inputs. Called several times, while values spread round cycles."""

    def ready(self, dt: float) -> None:
        """Every block has started; the next call is a scan."""

    def scan(self, dt: float) -> None:
        """Advance by one period."""

    def fail(self) -> None:
        """A method raised an error. The Outputs, OPs aside, are already NaN; `start` precedes the next scan."""

    def configure(self, setup: Setup) -> None:
        """Fill in the defaults that depend on the file, and allocate Rows. May raise Unfit."""

    def problems(self) -> Remarks:
        """Parameters that contradict each other. They refuse a file, and equally a write."""
        yield from ()

    def advice(self, setup: Setup) -> Remarks:
        """Likely mistakes, which `dcsblocks check` warns of."""
        yield from ()

    def refusal(self, name: str, value: Any) -> str | None:
        """Why this parameter cannot be written in the present state, to follow "TAG.PARAM "."""
        return None

    def bounds(self, name: str) -> tuple[float, float]:
        """The range that other parameters set for a write to this one. NaN is no limit."""
        return math.nan, math.nan

    def written(self, name: str, before: Any) -> None:
        """A write has just been accepted and stored."""

    def reconfigured(self) -> None:
        """Its state has been carried over, but its settings or wires have changed."""

    def restarted(self) -> None:
        """Its state has been carried over a time in which nothing scanned."""

    def stop(self) -> bool:
        """The controller is stopping cleanly, and the field is written once more. True if it has a stop value."""
        return False


class Unfit(ValueError):
    """Raised by `configure`, with a parameter's name and the cause."""

    def __init__(self, name: str, cause: str) -> None:
        super().__init__(name, cause)
        self.name, self.cause = name, cause
