"""What the image shows of a written OP, and of the field outputs that it moves."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Self

from dcsblocks.blocks.block import Block
from dcsblocks.blocks.link import Cascade
from dcsblocks.blocks.maths import clamp
from dcsblocks.blocks.regulatory import Mode, Regulatory
from dcsblocks.blocks.station import Station
from dcsblocks.engine.image import Image, UnknownName
from dcsblocks.engine.routes import is_op, routes

CLOSE = 0.02  # percent: the step of a 12-bit output is 0.025
DRIFT = 5.0  # percent: the most that control is taken to move an output before a lost link is noticed

# For each field output, pairs of where the field showed it and where it had been sent.
Positions = Mapping[str, Sequence[Sequence[float]]]


def positions(image: Image, name: str) -> Positions:
    """Of the field outputs that a write to this parameter would move."""
    try:
        return _positions(routes(image, name)) if is_op(name) else {}
    except UnknownName:
        return {}


def _positions(found: Iterable[list[Any]]) -> Positions:
    return {end.tag: [(end.readback, end.op)] for *_, end in found if hasattr(end, "readback")}


def _passed(value: float, pairs: Sequence[Sequence[float]]) -> bool:
    """At one end of a pair, or between two that are close: the field may have taken some of control's moves."""
    return any(
        abs(value - a) <= CLOSE
        or abs(value - b) <= CLOSE
        or (abs(a - b) < DRIFT and min(a, b) <= value <= max(a, b))
        for a, b in pairs
    )


def _holds_back(block: Block) -> bool:
    return isinstance(block, Station) and block.mode == Mode.CAS and bool(block.slewing or block.balancing)


class Sight(NamedTuple):
    op: float
    positions: Positions
    scans: int
    passage: int  # scans in which OP reaches the outputs
    shown: bool  # by the field: what each output was sent
    overruled: bool  # a mode, TRACK or a switch has taken the output
    waiting: bool  # for the field to answer
    travelling: bool  # a rate limit or a ramp downstream holds it back
    tagged: bool
    program: bool

    @classmethod
    def of(cls, image: Image, name: str) -> Self:
        point, field = image.layout.locate(name)
        block: Any = image.block(point)
        found = list(routes(image, name))
        overruled, waiting, program = block.mode != Mode.MAN or not found, block.initman, False
        if isinstance(block, Regulatory):
            overruled |= block.track != 0 or block.shedding
            waiting |= bool((outlet := block.outlet_of(field.name)) and outlet.state == Cascade.OPEN)
            program = bool(block.modattr)
        travelling = any(_holds_back(each) for route in found for each in route)
        ends: list[Any] = [route[-1] for route in found]
        periods = (sum(image.layout.points[each.tag].period for each in route) for route in found)
        return cls(
            op=image.get(point, field),
            positions=_positions(found),
            scans=image.system.scans,
            passage=max(periods, default=0),
            shown=all(
                abs(getattr(end, "readback", math.nan) - clamp(end.op, 0, 100)) <= CLOSE for end in ends
            ),
            overruled=overruled,
            waiting=waiting,
            travelling=travelling,
            tagged=block.redtag,
            program=program,
        )

    def was(self, earlier: Sequence[float], *before: Positions) -> bool:
        """OP is back at an earlier value, or every output is where it was at one of those times."""
        unmoved = (
            any(_passed(now[0][0], then.get(tag, ())) for then in before)
            for tag, now in self.positions.items()
        )
        return (bool(self.positions) and all(unmoved)) or any(abs(self.op - op) <= CLOSE for op in earlier)
