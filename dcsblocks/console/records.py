"""History and the journal, shaped for a chart, a table or a spreadsheet."""

import contextlib
import io
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime
from heapq import merge
from itertools import groupby

from dcsblocks import past
from dcsblocks.client import Connection, Reading
from dcsblocks.files.errors import BadInput
from dcsblocks.files.spreadsheet import write_csv

MOST_SAMPLES = 200_000  # of one pen
MOST_ENTRIES = 1000
_COLUMNS = 1000  # of a chart
Samples = list[tuple[float, float | None]]  # None is a bad value or a gap


async def samples(connection: Connection, name: str, start: float, end: float) -> Samples:
    """Empty for a parameter that is not recorded."""
    found: Samples = []
    with contextlib.suppress(BadInput):
        async for time, value in past.values(connection, name, _moment(start), _moment(end)):
            if time.timestamp() > end or len(found) > MOST_SAMPLES:
                break
            found.append((max(time.timestamp(), start), None if value is None else float(value)))
    if len(found) > MOST_SAMPLES:
        raise BadInput(f"{name} has over {MOST_SAMPLES:,} values in this window: shorten it")
    return found


def thinned(found: Samples, start: float, end: float) -> Samples:
    """Each column of the chart keeps its lowest, highest and last value and a gap, so no spike is lost."""
    kept: Samples = []
    for _, group in groupby(found, lambda sample: int((sample[0] - start) / (end - start) * _COLUMNS)):
        column = list(group)
        good = sorted((value, index) for index, (_, value) in enumerate(column) if value is not None)
        gaps = [index for index, (_, value) in enumerate(column) if value is None]
        chosen = {len(column) - 1, *gaps[:1], *(index for _, index in good[:1] + good[-1:])}
        kept += [column[index] for index in sorted(chosen)]
    return kept


def rows(pens: Sequence[Reading], columns: Sequence[Samples]) -> Iterator[list[object]]:
    """A row whenever something was recorded, with the values then held."""
    yield ["time", *(pen.name for pen in pens)]
    spellings = [{float(number): text for text, number in pen.choices.items()} for pen in pens]
    held: list[object] = [None] * len(pens)
    marked = ([(time, index, value) for time, value in column] for index, column in enumerate(columns))
    for time, changes in groupby(merge(*marked, key=lambda one: one[0]), lambda one: one[0]):
        for _, index, value in changes:
            held[index] = None if value is None else spellings[index].get(value, value)
        yield [_moment(time).astimezone().isoformat(timespec="milliseconds"), *held]


async def entries(connection: Connection, start: float, end: float, tag: str, kind: str) -> list[past.Entry]:
    """The newest first."""
    found = []
    async for entry in past.entries(connection, _moment(start), _moment(end), tag, tuple(kind.split())):
        found.append(entry)
        if len(found) == MOST_ENTRIES:
            break
    return found


def as_csv(table: Iterable[Sequence[object]]) -> str:
    write_csv(text := io.StringIO(), table)
    return text.getvalue()


def _moment(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)
