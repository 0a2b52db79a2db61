"""The image: all the state of a controller in one piece of memory, and the layout that names it."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

from dcsblocks.blocks.block import Block
from dcsblocks.blocks.registry import block_type
from dcsblocks.blocks.struct import Field
from dcsblocks.engine.settings import Settings
from dcsblocks.engine.system import System, system_type
from dcsblocks.fieldio.spec import Channel
from dcsblocks.files.errors import did_you_mean

T = TypeVar("T")

_FENCE = threading.Lock()


class UnknownName(KeyError):
    def __str__(self) -> str:
        return str(self.args[0])


class Point(NamedTuple):
    tag: str
    type_name: str
    offset: int
    period: int  # in scans
    texts: dict[str, Any]  # parameters that are not numbers, where they differ from the default
    wires: dict[str, str]  # parameter -> "TAG.PARAM"


@dataclass(frozen=True)
class Layout:
    settings: Settings
    points: dict[str, Point]  # SYSTEM, then the rest in execution order
    channels: list[Channel]
    secondaries: dict[str, list[Point]]  # of each "TAG.OP" that has any

    def kind(self, point: Point) -> type[Block]:
        return system_type(tuple(self.settings.devices)) if point.offset == 0 else block_type(point.type_name)

    def locate(self, name: str) -> tuple[Point, Field]:
        """`TAG.PARAM` in any letter case. Raises UnknownName."""
        tag, dot, parameter = name.strip().partition(".")
        if not dot:
            raise UnknownName(f"{name} is not TAG.PARAM, such as PC1.SP")
        if not (point := self.points.get(tag.upper())):
            raise UnknownName(f"there is no point {tag.upper()}{did_you_mean(tag, self.points)}")
        parameters = self.kind(point).parameters
        if not (field := parameters.get(parameter.lower())):
            hint = did_you_mean(parameter, map(str.upper, parameters))
            raise UnknownName(f"{point.tag} has no parameter {parameter.upper()}{hint}")
        return point, field


class Image:
    """One process changes the memory, inside `with image:`. Any other reads it through `consistent`."""

    def __init__(self, layout: Layout, memory: Any) -> None:
        self.layout = layout
        self.memory = memory
        self.system = System(memory, 0)

    def block(self, point: Point) -> Block:
        return self.layout.kind(point)(self.memory, point.offset, point.tag, point.texts)

    def get(self, point: Point, field: Field) -> Any:
        return (
            field.get(self.memory, point.offset) if field.code else point.texts.get(field.name, field.default)
        )

    def __enter__(self) -> None:
        self.system.sequence |= 1
        _fence()

    def __exit__(self, *error: object) -> None:
        _fence()
        self.system.sequence += 1

    def consistent(self, read: Callable[[], T], patience: float = 0.5) -> T:
        """What `read` gives when no scan or write overlaps it. Keep it short: it may be called again.

        Raises TimeoutError if the image never rests, as when its writer has died in mid-scan.
        """
        deadline = time.monotonic() + patience
        while True:
            before = self.system.sequence
            if before % 2 == 0:
                _fence()
                result = read()
                _fence()
                if self.system.sequence == before:
                    return result
            if time.monotonic() > deadline:
                raise TimeoutError("the image is in the middle of a scan")
            time.sleep(0.00005)

    def stale(self) -> bool:
        """The scan has stopped, or has yet to start."""
        return time.monotonic() > self.system.fresh_until


def _fence() -> None:
    """Taking and releasing a lock twice keeps a weakly ordered processor from moving accesses across this."""
    for _ in range(2):
        _FENCE.acquire()
        _FENCE.release()
