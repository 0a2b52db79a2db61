"""Who did what and when. The same file keeps the alarms' states, so that both are stored in one step."""

import asyncio
import contextlib
import math
import sqlite3
import time
from collections import Counter
from enum import Enum
from functools import partial
from pathlib import Path
from typing import NamedTuple

from dcsblocks.engine.writes import Change
from dcsblocks.gateway.records.database import PATIENCE, Database, now

# Each shelf is trimmed alone, so that a flood of one kind of entry pushes out no other.
KEPT = {"changes": 200_000, "alarms": 200_000, "events": 20_000, "refusals": 20_000, "logins": 20_000}
_SHELF = {
    "write": "changes",
    "acknowledge": "alarms",
    "alarm": "alarms",
    "return": "alarms",
    "refusal": "refusals",
    "login": "logins",
}
BURST, RATE = 100, 5  # refusals or logins recorded at once, and each second after that
WAITING = 50_000  # entries of one shelf held in memory while the disk fails
LONGEST_NAME, LONGEST_TEXT, LONGEST_EVENT = 100, 300, 4000  # characters
_TRIM_EVERY = 1000  # entries
_PAUSE, _RETRY = 0.02, 1.0  # seconds
_SCHEMA = """
CREATE TABLE entries (id INTEGER PRIMARY KEY, shelf, time, kind, user, source, text, before, after);
CREATE INDEX by_time ON entries (time);
CREATE INDEX by_shelf ON entries (shelf);
CREATE TABLE alarms (name PRIMARY KEY, state) WITHOUT ROWID
"""

Place = tuple[int, int]  # of an entry: its time and number


class Entry(NamedTuple):
    time: int
    kind: str
    user: str
    source: str
    text: str
    before: str
    after: str


class _Ration:
    """A token bucket, which counts what it turns away."""

    def __init__(self) -> None:
        self._left, self._at = float(BURST), time.monotonic()

    def take(self) -> bool:
        at = time.monotonic()
        self._left, self._at = min(BURST, self._left + RATE * (at - self._at)), at
        if granted := self._left >= 1:
            self._left -= 1
        return granted


class Journal:
    def __init__(self, state: Path) -> None:
        self.database = Database(state / "journal.db", _SCHEMA, partial(self.add, "damage", ""), durable=True)
        self._entries: dict[str, list[Entry]] = {shelf: [] for shelf in KEPT}
        self._states: dict[str, str | None] = {}
        self._rations = {"refusal": _Ration(), "login": _Ration()}
        self._missed: Counter[str] = Counter()  # by kind
        self._untrimmed = Counter(dict.fromkeys(KEPT, _TRIM_EVERY))
        self._news = asyncio.Event()
        self._writing = asyncio.Lock()
        self._flushes: set[asyncio.Task[bool]] = set()

    def add(
        self, kind: str, user: str, text: str, source: str = "", before: str = "", after: str = ""
    ) -> None:
        shelf, ration = _SHELF.get(kind, "events"), self._rations.get(kind)
        if (ration and not ration.take()) or len(self._entries[shelf]) >= WAITING:
            self._missed[kind] += 1
            return
        text = _fit(text, LONGEST_EVENT if shelf == "events" else LONGEST_TEXT)
        self._entries[shelf].append(Entry(now(), kind, _fit(user), _fit(source), text, before, after))
        self._news.set()

    def changed(self, user: str, change: Change) -> None:
        before, after = _shown(change.before), _shown(change.after)
        self.add("write", user, f"{change.name} from {before} to {after}", change.name, before, after)

    def refused(self, user: str, name: str, value: object, reason: str) -> None:
        self.add("refusal", user, reason, name, after=_fit(_shown(value)))

    def keep_alarm(self, name: str, state: str | None) -> None:
        self._states[name] = state
        self._news.set()

    async def alarms(self) -> dict[str, str]:
        """Raises Unavailable."""
        return await self.database.read(lambda db: dict(db.execute("SELECT name, state FROM alarms")))

    async def read(self, start: Place, end: int, count: int, *, forward: bool) -> list[tuple[int, Entry]]:
        """Entries and their numbers, from `start` up to but not at the time `end`. Raises Unavailable."""
        await self.stored()
        beyond, before, order = (">=", "<", "ASC") if forward else ("<=", ">", "DESC")
        query = f"""SELECT id, {", ".join(Entry._fields)} FROM entries
            WHERE (time, id) {beyond} (?, ?) AND time {before} ? ORDER BY time {order}, id {order} LIMIT ?"""
        rows = await self.database.read(lambda db: db.execute(query, (*start, end, count)).fetchall())
        return [(row[0], Entry(*row[1:])) for row in rows]

    async def run(self) -> None:
        while True:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_RETRY):
                    await self._news.wait()
            self._news.clear()
            await asyncio.sleep(_PAUSE if await asyncio.shield(self._begin_flush()) else _RETRY)

    async def stored(self, patience: float = PATIENCE) -> None:
        """Wait until all so far is on disk, unless the disk fails or stalls."""
        if not self.database.stalled:
            await asyncio.wait([self._begin_flush()], timeout=patience)

    async def stop(self) -> None:
        self._sum_up()
        await self.stored(2)
        for flush in self._flushes:
            flush.cancel()
        await self.database.stop()

    def _begin_flush(self) -> asyncio.Task[bool]:
        self._flushes.add(flush := asyncio.create_task(self._flush()))
        flush.add_done_callback(self._flushes.discard)
        return flush

    def _sum_up(self) -> None:
        for kind, count in self._missed.items():
            entry = Entry(now(), kind, "", "", f"{count} more of this kind were not recorded", "", "")
            self._entries[_SHELF.get(kind, "events")].append(entry)
        self._missed.clear()

    async def _flush(self) -> bool:
        async with self._writing:
            if self._missed and not self.database.failing and self._rations["refusal"].take():
                self._sum_up()
            batch = {shelf: entries[:] for shelf, entries in self._entries.items() if entries}
            states, self._states = self._states, {}
            if (batch or states) and not await self.database.write(partial(self._store, batch, states)):
                self._states = states | self._states
                return False
            for shelf, entries in batch.items():
                del self._entries[shelf][: len(entries)]
            return True

    def _store(
        self, batch: dict[str, list[Entry]], states: dict[str, str | None], db: sqlite3.Connection
    ) -> None:
        for shelf, entries in batch.items():
            db.executemany(
                "INSERT INTO entries VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?)", [(shelf, *e) for e in entries]
            )
            self._untrimmed[shelf] += len(entries)
            if self._untrimmed[shelf] >= _TRIM_EVERY:
                self._untrimmed[shelf] = 0
                db.execute(
                    """DELETE FROM entries WHERE shelf = :shelf AND id <=
                    (SELECT id FROM entries WHERE shelf = :shelf ORDER BY id DESC LIMIT 1 OFFSET :kept)""",
                    {"shelf": shelf, "kept": KEPT[shelf]},
                )
        db.executemany("REPLACE INTO alarms VALUES (?, ?)", [pair for pair in states.items() if pair[1]])
        db.executemany("DELETE FROM alarms WHERE name = ?", [(name,) for name in states if not states[name]])


def _fit(text: str, longest: int = LONGEST_NAME) -> str:
    """SQLite refuses lone surrogates, which a client's broken UTF-8 or a file's name can bring."""
    return text[:longest].encode(errors="replace").decode()


def _shown(value: object) -> str:
    if isinstance(value, Enum):
        return value.name
    if isinstance(value, float):
        return "NaN" if math.isnan(value) else f"{value:.12g}"
    return str(value).lower() if isinstance(value, bool) else str(value)
