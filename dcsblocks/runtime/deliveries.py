"""Sees that an OP written in MAN reaches the field, or else that the operator is told.

A write may be answered just before a link drops or a process dies. Control then resumes from the field, which
would undo it. So if the field comes back as it was before the write, the write is made again. If it comes back
anywhere else, the field has moved by itself, and that stands.
"""

import asyncio
import contextlib
import logging
import math
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

from dcsblocks.blocks.link import Cascade
from dcsblocks.blocks.parameters import Level
from dcsblocks.blocks.regulatory import Mode, Regulatory
from dcsblocks.engine.image import Image, UnknownName
from dcsblocks.engine.routes import ends, is_op
from dcsblocks.engine.writes import Writer
from dcsblocks.runtime.generation import Generation
from dcsblocks.runtime.messages import Writes
from dcsblocks.runtime.store.changes import Stored

log = logging.getLogger(__name__)

# In seconds.
LOOK_EVERY = 0.05
LONGEST_WAIT = 60.0  # after which a move would surprise whoever asked for it
ALARM_TIME = 60.0

CLOSE = 0.02  # percent: the step of a 12-bit output is 0.025
DRIFT = 5.0  # percent: the most that control is taken to move an output before a lost link is noticed
# A restart may take OP from the field twice over, but a field that undoes every write is not to be fought.
MOST_REPEATS = 3


def flight_time(generation: Generation) -> float:
    """Seconds after which an output has been delivered, or its loss noticed."""
    devices = generation.job.layout.settings.devices.values()
    return 3 * generation.job.period + max((device.timeout for device in devices), default=0) + 1


def positions(image: Image, name: str) -> dict[str, list[float]]:
    """For each field output that an OP moves: where the field last showed it, and where it was last sent."""
    outputs: list[Any] = []
    with contextlib.suppress(UnknownName):
        outputs += (end for end in ends(image, name) if hasattr(end, "readback")) if is_op(name) else ()
    return {end.tag: [value for value in (end.readback, end.op) if math.isfinite(value)] for end in outputs}


def _among(value: float, earlier: list[float]) -> bool:
    """At one of the values, or on the way between two that control was passing through."""
    spans = [(each, each) for each in earlier]
    spans += ((min(a, b), max(a, b)) for a, b in pairwise(earlier) if abs(a - b) < DRIFT)
    return any(low - CLOSE <= value <= high + CLOSE for low, high in spans)


class _Sight(NamedTuple):
    """What has become of a write."""

    op: float
    settled: bool  # the field shows it, or someone has since taken the output over
    waiting: bool  # for the field to answer
    unmoved: bool  # the field is as it was before
    program: bool

    @classmethod
    def of(cls, change: Stored, image: Image) -> "_Sight":
        point, field = image.layout.locate(change.name)
        block: Any = image.block(point)
        op, outputs = image.get(point, field), list(ends(image, change.name))
        shown = {end.tag: end.readback for end in outputs if hasattr(end, "readback")}
        held, waiting, program = False, block.initman, False
        if isinstance(block, Regulatory):
            held, program = block.track != 0 or block.shedding, bool(block.modattr)
            waiting |= bool((outlet := block.outlet_of(field.name)) and outlet.state == Cascade.OPEN)
        arrived = abs(shown.get(point.tag, math.nan) - change.value) <= CLOSE
        unmoved = bool(shown) and all(_among(at, change.positions.get(tag, [])) for tag, at in shown.items())
        settled = arrived or held or block.mode != Mode.MAN or not outputs
        return cls(op, settled, waiting, unmoved or _among(op, change.earlier), program)


@dataclass
class _Watch:
    change: Stored
    cut_off: bool  # from the field, at some time since the write
    steady: float = 0.0  # how long OP has held the value, with the field answering
    repeats: int = 0


class Deliveries:
    def __init__(
        self,
        current: Callable[[], Generation],
        write: Callable[[Writes], Awaitable[object]],
        turn: asyncio.Lock,
        record: Callable[[str], None],
    ) -> None:
        self._current, self._write, self._turn, self._record = current, write, turn, record
        self._watched: dict[str, _Watch] = {}
        self._alarm_until = -math.inf

    def watch(self, change: Stored, *, cut_off: bool = False) -> None:
        if is_op(change.name):
            self._watched[change.name] = _Watch(change, cut_off)

    async def run(self) -> None:
        while True:
            await asyncio.sleep(LOOK_EVERY)
            await self.look()

    async def look(self) -> None:
        for name in list(self._watched):
            watch = self._watched[name]
            try:
                over = await self._follow(watch)
            except TimeoutError:  # the scan has died in the middle
                over = False
            except UnknownName:  # an online change has removed the point
                over = True
            if over and self._watched[name] is watch:
                del self._watched[name]
        self._current().image.system.unsent.show(time.monotonic() < self._alarm_until)

    async def _follow(self, watch: _Watch) -> bool:
        """True when there is no more to be done."""
        generation, change = self._current(), watch.change
        image, flight = generation.image, flight_time(generation)
        late = change.moment.age() > LONGEST_WAIT + flight
        sight = None if image.stale() else image.consistent(lambda: _Sight.of(change, image))
        if sight and sight.settled:
            return True
        if not sight or sight.waiting:
            watch.cut_off, watch.steady = True, 0.0
            return late and self._give_up(change, "the field has not answered since")
        if abs(sight.op - change.value) <= CLOSE:
            watch.steady += LOOK_EVERY
            return watch.steady > flight
        if not sight.unmoved:
            return not watch.cut_off or self._give_up(change, f"the field came back with it at {sight.op:g}")
        if late or watch.repeats == MOST_REPEATS:
            return self._give_up(change, f"the field keeps it at {sight.op:g}")
        if not self._turn.locked():  # perhaps by a newer OP, which a repeat would follow and undo
            await self._repeat(watch, sight.program)
        return False

    async def _repeat(self, watch: _Watch, program: bool) -> None:
        """An accepted write is watched in its turn. A scan that has only just restarted may refuse one."""
        name, value = watch.change.name, watch.change.value
        await self._write(Writes([(name, value)], Writer(Level.ENGINEER, program)))
        if (latest := self._watched[name]) is not watch and latest.change.value == value:
            latest.repeats = watch.repeats + 1
            self._tell(f"{name} had not reached the field: wrote {value:g} again")

    def _give_up(self, change: Stored, cause: str) -> bool:
        self._alarm_until = time.monotonic() + ALARM_TIME
        self._tell(f"{change.name} was written as {change.value:g}, but {cause}")
        return True

    def _tell(self, text: str) -> None:
        log.warning("%s", text)
        self._record(text)
