"""Samples the image, and hands the samples to the database in batches."""

import asyncio
import math
import sqlite3
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from dcsblocks.engine.image import Image
from dcsblocks.gateway.records import blocks
from dcsblocks.gateway.records.database import Database, now
from dcsblocks.gateway.records.series import Records, Series
from dcsblocks.gateway.sampling import RETRY

T = TypeVar("T")

FLUSH = 10.0  # seconds between writes, and so the most that a kill loses
REPEAT = 900.0  # seconds after which every value is recorded again, so that none has to be sought far back
WAITING = 2_000_000  # records held in memory while the disk fails
_SHARE = 0.05  # of a core, at most, for sampling
_BATCH = 50  # the least that a batch counts for, in records


class Historian:
    def __init__(self, image: Image, state: Path, report: Callable[[str], None]) -> None:
        self.database = Database(state / "history.db", blocks.SCHEMA, self._begin_again, durable=False)
        self._report = report
        self._series: Series | None = None
        self._unstored: list[Records] = []
        self._held = 0  # records
        self._spans: dict[int, int] = {}  # the last time by the first
        self._present = 0  # the first time of the span being recorded; 0 in a gap
        self._whole_due = -math.inf
        self._writing = asyncio.Lock()
        self.swap(image)

    def swap(self, image: Image) -> None:
        self._image, self._settings, self._swapped = image, image.layout.settings.history, True

    async def read(self, key: int, job: Callable[[blocks.Reader], T]) -> T:
        """Raises Unavailable."""
        recent = self._unstored[:], dict(self._spans), self._present
        return await self.database.read(lambda db: job(blocks.Reader(db, key, *recent)))

    async def sample(self) -> None:
        while True:
            began = time.thread_time()
            try:
                self._sample()
            except TimeoutError:
                await asyncio.sleep(RETRY)
            else:
                await asyncio.sleep(
                    max(self._settings.interval, min((time.thread_time() - began) / _SHARE, 1))
                )

    async def store(self) -> None:
        while True:
            await asyncio.shield(self._flush())
            await asyncio.sleep(FLUSH)

    async def stop(self) -> None:
        self._present = 0
        await asyncio.wait([flush := asyncio.create_task(self._flush())], timeout=2)
        flush.cancel()
        await self.database.stop()

    def _sample(self) -> None:
        if self._held > WAITING:
            self._present = 0
            return
        if self._swapped or not self._series:
            earlier, self._series, self._swapped = self._series, Series(self._image), False
            if earlier:
                self._hold(self._series.succeed(earlier, now()))
        whole = not self._present or time.monotonic() > self._whole_due
        when = now()
        self._hold(self._series.sample(when, whole=whole))
        self._present = self._present or when
        self._spans[self._present] = when
        if whole:
            self._whole_due = time.monotonic() + REPEAT

    def _hold(self, batch: Records) -> None:
        if len(batch):
            self._unstored.append(batch)
            self._held += max(len(batch), _BATCH)

    async def _flush(self) -> None:
        async with self._writing:
            batches, spans, size = self._unstored[:], dict(self._spans), self._settings.size

            def job(db: sqlite3.Connection) -> None:
                blocks.store(db, batches, spans, size)

            if await self.database.write(job):
                del self._unstored[: len(batches)]
                self._held -= sum(max(len(batch), _BATCH) for batch in batches)
                self._spans = {first: last for first, last in self._spans.items() if spans.get(first) != last}

    def _begin_again(self, text: str) -> None:
        self._whole_due = -math.inf
        self._report(text)
