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
from dataclasses import dataclass, field

from dcsblocks.blocks.parameters import Level
from dcsblocks.engine.image import UnknownName
from dcsblocks.engine.routes import routes
from dcsblocks.engine.writes import Writer
from dcsblocks.runtime.generation import Generation
from dcsblocks.runtime.messages import Writes
from dcsblocks.runtime.sight import CLOSE, Positions, Sight
from dcsblocks.runtime.store.changes import Stored
from dcsblocks.runtime.store.moments import Moment

log = logging.getLogger(__name__)

# In seconds.
LOOK_EVERY = 0.05
LONGEST_WAIT = 60.0  # after which a move would surprise whoever asked for it
ALARM_TIME = 60.0

# A restart may take OP from the field twice over, but a field that undoes every write is not to be fought.
MOST_REPEATS = 3


def flight_time(generation: Generation) -> float:
    """Seconds after which an output has been delivered, or its loss noticed."""
    devices = generation.job.layout.settings.devices.values()
    return 3 * generation.job.period + max((device.timeout for device in devices), default=0) + 1


@dataclass
class _Watch:
    change: Stored
    since: Moment  # the write, or the last time that the valve was seen travelling towards it
    cut_off: bool  # from the field, at some time since the write
    repeats_left: int = MOST_REPEATS
    passing: Positions = field(default_factory=dict)  # where it then was
    steady: float = 0.0  # how long OP has held the value, with the field answering
    held_from: float = math.inf  # the scan at which that began
    waited: float = 0.0  # how long the field has not been seen

    def has_arrived(self, sight: Sight, flight: float) -> bool:
        """OP holds the value. Read-backs prove that the field has it; where they cannot, time does."""
        self.steady, self.held_from = self.steady + LOOK_EVERY, min(self.held_from, sight.scans)
        if sight.travelling:
            self.steady, self.since, self.passing = 0.0, Moment.now(), sight.positions
            return False
        return self.steady > flight or (sight.shown and sight.scans >= self.held_from + sight.passage)


class Deliveries:
    def __init__(
        self,
        current: Callable[[], Generation],
        write: Callable[[Writes], Awaitable[object]],
        turn: asyncio.Lock,
        store: Callable[[Stored], None],
        record: Callable[[str], None],
    ) -> None:
        self._current, self._write, self._turn = current, write, turn
        self._store, self._record = store, record
        self._watched: dict[str, _Watch] = {}
        self._alarm_until = -math.inf

    def watch(self, change: Stored, *, cut_off: bool = False) -> None:
        if change.on_its_way:
            self._watched[change.name] = _Watch(change, change.moment, cut_off)

    def stop(self) -> None:
        """An output's stop value supersedes what was written."""
        for name in list(self._watched):
            with contextlib.suppress(UnknownName):
                ends = (route[-1] for route in routes(self._current().image, name))
                if any(math.isfinite(getattr(end, "stopop", math.nan)) for end in ends):
                    self._close(name)

    def _close(self, name: str) -> None:
        self._store(self._watched.pop(name).change._replace(on_its_way=False))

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
                self._close(name)
        self._current().image.system.unsent.show(time.monotonic() < self._alarm_until)

    async def _follow(self, watch: _Watch) -> bool:
        """True when there is no more to be done."""
        generation, change = self._current(), watch.change
        image, flight = generation.image, flight_time(generation)
        late = watch.since.age() > LONGEST_WAIT + flight
        sight = None if image.stale() else image.consistent(lambda: Sight.of(image, change.name))
        if sight and sight.overruled:
            return True
        if sight and sight.tagged and change.earlier:
            change = watch.change = change.not_to_repeat()
            watch.repeats_left = 0
            self._store(change)
        if not sight or sight.waiting:
            watch.cut_off, watch.waited = True, watch.waited + LOOK_EVERY
            watch.steady, watch.held_from = 0.0, math.inf
            return (
                late and watch.waited > flight and self._give_up(change, "the field has not answered since")
            )
        if abs(sight.op - change.value) <= CLOSE:
            return watch.has_arrived(sight, flight)
        if not sight.was(change.earlier, change.positions, watch.passing):
            return not watch.cut_off or self._give_up(change, f"the field came back with it at {sight.op:g}")
        if late or not watch.repeats_left:
            return self._give_up(change, f"the field has kept it at {sight.op:g}")
        if not self._turn.locked():  # perhaps by a newer OP, which a repeat would follow and undo
            await self._repeat(watch, sight.program)
        return False

    async def _repeat(self, watch: _Watch, program: bool) -> None:
        """An accepted write is watched in its turn. A scan that has only just restarted may refuse one."""
        name, value = watch.change.name, watch.change.value
        await self._write(Writes([(name, value)], Writer(Level.ENGINEER, program)))
        if (latest := self._watched[name]) is not watch and latest.change.value == value:
            latest.repeats_left = watch.repeats_left - 1
            self._tell(f"{name} had not reached the field: wrote {value:g} again")

    def _give_up(self, change: Stored, cause: str) -> bool:
        self._alarm_until = time.monotonic() + ALARM_TIME
        self._tell(f"{change.name} was written as {change.value:g}, but {cause}")
        return True

    def _tell(self, text: str) -> None:
        log.warning("%s", text)
        self._record(text)
