"""Keeps the state folder up to date, and raises an alarm while it cannot."""

import asyncio
import contextlib
import logging
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from dcsblocks.engine.routes import is_op
from dcsblocks.engine.writes import Change
from dcsblocks.runtime.generation import Generation
from dcsblocks.runtime.recovery import stands
from dcsblocks.runtime.sight import Positions
from dcsblocks.runtime.store.changes import ChangeFile, Stored
from dcsblocks.runtime.store.moments import Moment
from dcsblocks.runtime.threads import in_thread

log = logging.getLogger(__name__)

# In seconds.
PATIENCE = 0.7  # for a write to reach the disk: some clients give up after one
RETRY = 0.5
STALLED = 10.0  # for a checkpoint
LEAST_REST = 10  # times as long as a checkpoint took, before the next

MOST_EARLIER = 20  # writes to a parameter that may still be on their way


class Retention:
    def __init__(self, state: Path, changes: list[Stored], current: Callable[[], Generation]) -> None:
        self._file, self._current = ChangeFile(state), current
        self.latest = {change.name: change for change in changes}
        self._unstored: list[Stored] = []
        self._rewrite = True
        # Counts of writes: all so far, those on disk, and the last that was answered without being there.
        self._noted = self._durable = self._excused = 0
        self._work, self._progress, self._due = asyncio.Event(), asyncio.Event(), asyncio.Event()
        self._work.set()
        self._working = True  # the disk, when last tried
        self._troubles: dict[str, str] = {}

    def note(self, number: int, change: Change, positions: Positions, within: float) -> Stored:
        """`within` is how many seconds an earlier write may still be on its way to the field."""
        base = self._current().base
        last = self.latest.pop(change.name, None)
        earlier = [float(change.before)]
        if last and last.moment.age() < within:
            earlier = [*last.earlier[-MOST_EARLIER:], *earlier]
            positions = {
                tag: [*last.positions.get(tag, [])[-MOST_EARLIER:], *at] for tag, at in positions.items()
            }
        file_value = float(base.get(*base.layout.locate(change.name)))
        stored = Stored(
            number,
            change.name,
            float(change.after),
            file_value,
            earlier,
            Moment.now(),
            positions,
            is_op(change.name),
        )
        self._noted += 1
        self._keep(stored)
        return stored

    def amend(self, stored: Stored) -> None:
        """Store what has become of a write, unless a later one has replaced it."""
        if (last := self.latest.get(stored.name)) and last.number == stored.number:
            self._keep(stored)

    def _keep(self, stored: Stored) -> None:
        self.latest[stored.name] = stored
        if not self._working:
            self._rewrite, self._unstored = True, []
        else:
            self._unstored.append(stored)
        self._work.set()

    async def stored(self) -> None:
        """Return when the writes noted so far are on disk, or else with the alarm standing."""
        mine = self._noted
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(PATIENCE):
                while self._durable < mine and self._working:
                    await self._progress.wait()
        if self._durable < mine:
            self._excused, self._working = max(self._excused, mine), False
            self._trouble("changes", self._troubles.get("changes", "the disk is not answering"))

    def reconfigured(self) -> None:
        base = self._current().base
        self.latest = {name: change for name, change in self.latest.items() if stands(change, base)}
        self._rewrite = True
        self._work.set()
        self._due.set()
        self.show()

    async def keep_changes(self) -> None:
        while await self._work.wait():
            self._work.clear()
            if self._rewrite or not self._file.has_room():
                work = partial(self._file.rewrite, list(self.latest.values()))
            else:
                work = partial(self._file.append, self._unstored)
            self._rewrite, self._unstored, noted = False, [], self._noted
            try:
                await in_thread(work)
                self._durable, self._working = noted, True
                if self._durable >= self._excused:
                    self._trouble("changes", None)
            except OSError as error:
                self._working = False
                self._trouble("changes", str(error.strerror))
                asyncio.get_running_loop().call_later(RETRY, self._work.set)
            self._progress.set()
            self._progress.clear()

    async def keep_checkpoints(self) -> None:
        while True:
            self._due.clear()
            began = time.monotonic()
            writing = in_thread(self._current().checkpointer.write)
            if not (await asyncio.wait([writing], timeout=STALLED))[0]:
                self._trouble("checkpoint", "the disk is not answering")
            try:
                await writing
                self._trouble("checkpoint", None)
            except OSError as error:
                self._trouble("checkpoint", str(error.strerror))
            every = self._current().job.layout.settings.restart.checkpoint
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(
                    self._due.wait(), max(every, min(LEAST_REST * (time.monotonic() - began), 60))
                )

    async def last_checkpoint(self) -> None:
        """And the amendments that `keep_changes` has left."""
        changes = list(self.latest.values())

        def store() -> None:
            self._file.rewrite(changes)
            self._current().checkpointer.write()

        try:
            await asyncio.wait_for(in_thread(store), STALLED)
        except OSError as error:
            log.error(
                "the last checkpoint was not written: %s", error.strerror or "the disk is not answering"
            )

    def _trouble(self, part: str, cause: str | None) -> None:
        before = bool(self._troubles)
        self._troubles.pop(part, None)
        self._troubles |= {part: cause} if cause else {}
        if cause and not before:
            log.error("changes are not retained: %s", cause)
        elif before and not self._troubles:
            log.info("changes are retained again")
        self.show()

    def show(self) -> None:
        self._current().image.system.retain.show(bool(self._troubles))
