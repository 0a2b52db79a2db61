"""The history's tables. These functions run on the database's thread.

A row for each value would cost more than the scan itself at 10,000 loops. So the series fall into 1,024 groups
by their keys, and a row holds a compressed block: one group's records of some seconds. A span is a stretch of
unbroken recording, and the end of one is the start of a gap in every series.
"""

import sqlite3
import zlib
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dcsblocks.gateway.records.series import RECORD, Records, State, records

SCHEMA = """
CREATE TABLE blocks (id INTEGER PRIMARY KEY, series_group, first, last, data);
CREATE INDEX by_time ON blocks (series_group, last);
CREATE TABLE spans (first INTEGER PRIMARY KEY, last)
"""
MOST_BLOCKS = 2000  # read for one page
NEVER = 2**62
_GROUP = 53  # bits of a key below its group


class Page(NamedTuple):
    records: Records
    resume: int | None  # the time to go on from, if there may be more


def store(db: sqlite3.Connection, batches: Sequence[Records], spans: Mapping[int, int], size: int) -> None:
    found = np.concatenate([np.empty(0, RECORD), *batches])
    found = found[np.argsort(found["key"], kind="stable")]
    groups, starts = np.unique(found["key"] >> _GROUP, return_index=True)
    rows = [
        (group, int(block["time"].min()), int(block["time"].max()), zlib.compress(block.tobytes(), 1))
        for group, block in zip(groups.tolist(), np.split(found, starts[1:]), strict=False)
    ]
    db.executemany("INSERT INTO blocks VALUES (NULL, ?, ?, ?, ?)", rows)
    db.executemany("REPLACE INTO spans VALUES (?, ?)", spans.items())
    _trim(db, size)


def _trim(db: sqlite3.Connection, size: int) -> None:
    def pragma(name: str) -> int:
        return int(db.execute(f"PRAGMA {name}").fetchone()[0])

    most = size // pragma("page_size")
    while pragma("page_count") - pragma("freelist_count") > most:
        if not db.execute("DELETE FROM blocks WHERE id < (SELECT min(id) FROM blocks) + 16").rowcount:
            break
    db.execute("DELETE FROM spans WHERE last < (SELECT first FROM blocks ORDER BY id LIMIT 1)")
    if (excess := pragma("page_count") - most) > 0:
        db.executescript(f"PRAGMA incremental_vacuum({excess})")


class Reader(NamedTuple):
    """One series, from the database and from what has yet to be stored."""

    db: sqlite3.Connection
    key: int
    unstored: Sequence[Records]
    spans: Mapping[int, int]  # not yet stored either
    present: int  # the start of the span that has not ended

    def page(self, start: int, end: int, count: int) -> Page:
        """At most `count` records from `start` up to but not at `end`, which may be the earlier."""
        sign = 1 if end > start else -1
        parts, horizon = self._stored(start, end, count, sign)
        ended = dict(self.db.execute("SELECT first, last FROM spans")) | dict(self.spans)
        gaps = [last + 1 for first, last in ended.items() if first != self.present]
        parts += [records([self.key] * len(gaps), gaps, np.nan, State.GAP)]
        found = np.concatenate([*parts, *(batch[batch["key"] == self.key] for batch in self.unstored)])
        # Sorted and without doubles: a batch may be stored and not yet known to be.
        order, places = np.unique(sign * found["time"], return_index=True)
        found = found[places[(order >= sign * start) & (order < sign * horizon)]]
        if len(found) > count:
            return Page(found[:count], int(found["time"][count]))
        return Page(found, None if horizon == end else horizon)

    def nearest(self, time: int, sign: int) -> Records:
        """The first record at `time` or beyond it in that direction, if there is one."""
        return self.page(time, sign * NEVER, 1).records

    def _stored(self, start: int, end: int, count: int, sign: int) -> tuple[list[Records], int]:
        """The blocks' records, and the time before which none is missing."""
        query = "SELECT first, last, data FROM blocks WHERE series_group = :group AND " + (
            "last >= :start ORDER BY last"
            if sign > 0
            else """last <= coalesce((SELECT min(last) FROM blocks WHERE series_group = :group AND last >= :start),
                :start) ORDER BY last DESC"""
        )
        parts: list[Records] = []
        for first, last, data in self.db.execute(query, {"group": self.key >> _GROUP, "start": start}):
            near = first if sign > 0 else last
            if sign * near >= sign * end:
                break
            if (count < 0 or len(parts) >= MOST_BLOCKS) and sign * near > sign * start:
                return parts, near
            try:
                block = np.frombuffer(zlib.decompress(data), RECORD)
            except (zlib.error, ValueError, TypeError):  # a damaged block is a gap
                block = records([self.key], first, np.nan, State.GAP)
            parts.append(own := block[block["key"] == self.key])
            count -= int(np.count_nonzero(sign * own["time"] >= sign * start))
        return parts, end
