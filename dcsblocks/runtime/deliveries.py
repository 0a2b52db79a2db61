"""Sees that an OP written in MAN reaches the field.

A write may be answered just before a link drops or a process dies. Control then resumes from the field, which
would undo it. So if OP comes back at a value from before the write, the write is made again. If it comes back
anywhere else, the field has moved by itself, and that stands.
"""

import asyncio
import logging
import math
from collections.abc import Awaitable, Callable
from itertools import pairwise

from dcsblocks.blocks.parameters import Level
from dcsblocks.blocks.regulatory import Mode
from dcsblocks.engine.image import Image, UnknownName
from dcsblocks.engine.writes import Writer
from dcsblocks.runtime.generation import Generation
from dcsblocks.runtime.messages import Writes
from dcsblocks.runtime.store.changes import Stored

log = logging.getLogger(__name__)

LOOK_EVERY = 0.05  # seconds
LONGEST_WAIT = 60.0  # after which a move would surprise whoever asked for it
CLOSE = 0.02  # percent: the step of a 12-bit output is 0.025
# A restart may take OP from the field twice over, but a field that undoes every write is not to be fought.
MOST_REPEATS = 3
DRIFT = 5.0  # percent: the most that control is taken to move OP before a lost link is noticed


def flight_time(generation: Generation) -> float:
    """Seconds after which an output has been delivered, or its loss noticed."""
    devices = generation.job.layout.settings.devices.values()
    return 3 * generation.job.period + max((device.timeout for device in devices), default=0) + 1


def read_backs(image: Image, name: str) -> list[float]:
    """Where the field last showed the outputs that an OP is, or feeds. It may have missed OP's last moves."""
    if not name.endswith(".OP"):
        return []
    points = image.layout.locate(name)[0], *image.layout.secondaries.get(name, ())
    shown = (getattr(image.block(point), "readback", math.nan) for point in points)
    return [value for value in shown if math.isfinite(value)]


def _among(op: float, earlier: list[float]) -> bool:
    """At one of the values, or on the way between two that control was passing through."""
    spans = [(value, value) for value in earlier]
    spans += ((min(a, b), max(a, b)) for a, b in pairwise(earlier) if abs(a - b) < DRIFT)
    return any(low - CLOSE <= op <= high + CLOSE for low, high in spans)


class Deliveries:
    def __init__(
        self,
        current: Callable[[], Generation],
        write: Callable[[Writes], Awaitable[object]],
        turn: asyncio.Lock,
    ) -> None:
        self._current, self._write, self._turn = current, write, turn
        self._watched: dict[str, tuple[Stored, float]] = {}  # with how long OP has held the value
        self._repeats: dict[str, tuple[float, int]] = {}  # the value last repeated, and how often

    def watch(self, change: Stored) -> None:
        if change.name.endswith(".OP"):
            self._watched[change.name] = change, 0.0

    async def run(self) -> None:
        while True:
            await asyncio.sleep(LOOK_EVERY)
            for name in list(self._watched):
                change, steady = self._watched.pop(name)
                try:
                    await self._look(change, steady)
                except (UnknownName, TimeoutError):
                    continue

    async def _look(self, change: Stored, steady: float) -> None:
        image = self._current().image
        point, field = image.layout.locate(change.name)
        block = image.block(point)
        names = "mode", "initman", "modattr", "readback"
        if change.moment.age() > LONGEST_WAIT + flight_time(self._current()):
            log.warning("%s was not seen to reach the field", change.name)
            return
        if image.stale():
            self._watched[change.name] = change, 0.0
            return
        op, mode, initman, program, readback = image.consistent(
            lambda: [image.get(point, field), *(getattr(block, n, 0) for n in names)]
        )
        if mode != Mode.MAN or (hasattr(block, "readback") and abs(readback - change.value) <= CLOSE):
            return
        if initman:
            self._watched[change.name] = change, 0.0
        elif abs(op - change.value) <= CLOSE:
            if steady < flight_time(self._current()):
                self._watched[change.name] = change, steady + LOOK_EVERY
        elif _among(op, change.earlier):
            if self._turn.locked():  # perhaps by a newer OP, which a repeat would follow and undo
                self._watched[change.name] = change, 0.0
                return
            await self._write(Writes([(change.name, change.value)], Writer(Level.ENGINEER, bool(program))))
            # An accepted write is watched in its turn. A scan that has only just restarted may refuse one.
            if not (latest := self._watched.get(change.name)):
                self._watched[change.name] = change, 0.0
            elif latest[0].value == change.value:
                log.warning("%s had not reached the field: wrote %g again", change.name, change.value)
                value, count = self._repeats.pop(change.name, (math.nan, 0))
                if (count := count + 1 if value == change.value else 1) < MOST_REPEATS:
                    self._repeats[change.name] = change.value, count
                else:
                    del self._watched[change.name]
