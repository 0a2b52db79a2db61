"""A log's signals, whether it has a column for each or a row for each tag and time."""

import re
import unicodedata
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dcsblocks.files.errors import did_you_mean
from dcsblocks.files.values import parse_duration, shown
from dcsblocks.tuning.records.cells import refusal
from dcsblocks.tuning.records.numbers import Array, Numbers, digits
from dcsblocks.tuning.records.stamps import DAY, has_clock, has_date, read_stamps
from dcsblocks.tuning.records.table import (
    MOST_COLUMNS,
    TIME_NAME,
    column_named,
    find,
    name_and_unit,
    read_table,
)

_FLAG = re.compile(r"valid|quality|status", re.I)
_BAD = re.compile(r"bad|uncertain|invalid|false|questionable|error|fail|no$", re.I)
_TAG = re.compile(r"tag|name|point|signal|variable|item|channel", re.I)
_VALUE = re.compile(r"value|wert|valeur|valor", re.I)
_COUNTER = re.compile(r"index|sample|row|no\.?|nr\.?|n|k|id|scan|millitm", re.I)
_MILLISECONDS = re.compile(r"millitm|ms|msecs?|milliseconds?", re.I)


class Layout(NamedTuple):
    """What a file may leave in doubt. Times are in seconds."""

    time: str | None = None
    time_unit: float | None = None
    period: float | None = None
    decimal: str | None = None
    dates: str | None = None
    sheet: str | None = None
    start: float = 0.0
    end: float = np.inf


class Signal(NamedTuple):
    """Valid samples in order of time, in seconds from the log's first row."""

    name: str
    unit: str
    t: Array
    v: Array
    remarks: tuple[str, ...] = ()

    def at(self, times: Array) -> Array:
        """Each value holds until the next."""
        return self.v[np.maximum(np.searchsorted(self.t, times, "right") - 1, 0)]

    def only(self, kept: NDArray[np.bool_] | NDArray[np.intp] | slice) -> "Signal":
        return self._replace(t=self.t[kept], v=self.v[kept])


class _Source(NamedTuple):
    heading: str
    column: int
    rows: NDArray[np.intp] | slice = slice(None)


class Log:
    """`notes` say what was chosen on the user's behalf, and `warnings` what was left out."""

    def __init__(self, path: Path, layout: Layout) -> None:
        self.path, self.layout = path, layout
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.table = table = read_table(path, layout.sheet)
        self._samples = [table.sample(i) for i in range(len(table.names))]
        stamped = self._mostly(lambda cell: has_clock(cell) or has_date(cell))
        numeric = [i for i in self._mostly(digits, 0.2) if i not in stamped]
        self._numbers = Numbers(table, numeric, layout.decimal, self.notes)
        self._read: dict[int, Array] = {}
        self._signals: dict[int, Signal] = {}
        self._flags = [
            i for i, name in enumerate(table.names) if _FLAG.search(name) and len(set(self._samples[i])) <= 8
        ]
        self._time_columns = self._find_time(stamped, numeric)
        self._times = self._read_times(stamped)
        self._sources = self._find_sources(stamped, numeric)

    @property
    def headings(self) -> list[str]:
        return [source.heading for source in self._sources]

    def index(self, wanted: str) -> int:
        """Of the signal with this heading, tag or column number."""
        if (index := find(self.path, wanted, self.headings)) is not None:
            return index
        if any(not isinstance(source.rows, slice) for source in self._sources):
            raise refusal(self.path, f"has no tag {wanted}{did_you_mean(wanted, self.headings)}")
        column = column_named(self.table, wanted)
        if column not in (columns := [source.column for source in self._sources]):
            raise refusal(self.path, f"{wanted} holds times, flags or text, not the numbers of a signal")
        return columns.index(column)

    @cached_property
    def automatic(self) -> bool:
        """Whether a mode column shows a controller at work for most of the window."""
        inside = (self._times >= self.layout.start) & (self._times <= self.layout.end)
        modes = (
            cells[inside] for name, cells in zip(*self.table[1:3], strict=True) if "mode" in name.lower()
        )
        words = ["AUTO", "AUT", "AUTOMATIC", "CAS", "CASCADE"]
        return any(sum((np.strings.upper(cells) == word).mean() for word in words) > 0.5 for cells in modes)

    def signal(self, index: int) -> Signal:
        """Its samples within the window, and the last before it."""
        if index not in self._signals:
            self._signals[index] = self._signal(self._sources[index])
        return self._signals[index]

    def _signal(self, source: _Source) -> Signal:
        name, unit = name_and_unit(source.heading)
        rows = np.arange(len(self._times))[source.rows]
        rows = rows[np.isfinite(self._times[rows]) & (self.table.columns[source.column][rows] != "")]
        values = self._values(source.column)
        usable = np.isfinite(values[rows]) & ~self._marked_bad(source.column)[rows]
        inside = (self._times[rows] >= self.layout.start) & (self._times[rows] <= self.layout.end)
        remarks = []
        if len(lost := rows[inside & ~usable]):
            first = f"line {self.table.lines[lost[0]]}: {shown(self.table.columns[source.column][lost[0]])}"
            remarks.append(f"{name}: left out {len(lost)} marked bad or not a number (the first at {first})")
        rows = self._in_order(name, rows[usable], values)
        t = self._times[rows]
        first_row = np.searchsorted(t, self.layout.start)
        if first_row and (first_row == len(t) or t[first_row] > self.layout.start):
            first_row -= 1
        rows = rows[first_row : np.searchsorted(t, self.layout.end, "right")]
        return Signal(name, unit, self._times[rows], values[rows], tuple(remarks))

    def _in_order(self, name: str, rows: NDArray[np.intp], values: Array) -> NDArray[np.intp]:
        steps = np.diff(self._times[rows])
        if (steps < 0).sum() > (steps > 0).sum():
            rows, steps = rows[::-1], -steps[::-1]
        ordered = rows[np.argsort(self._times[rows], kind="stable")]
        if len(back := np.flatnonzero(steps < 0)) == 1:
            before, after = np.split(self._times[rows], back + 1)
            if min((before > after[0]).sum(), (after < before[-1]).sum()) > 5 and after[-1] > before[0]:
                cause = (
                    f"time goes back {-steps[back[0]]:g}s, as at a clock change: export in UTC, or one part"
                )
                if not set(before[before >= after[0]]) <= set(after) or self._clashes(ordered, values).any():
                    raise refusal(self.path, cause, self.table.lines[rows[back[0] + 1]])
        if (clashes := self._clashes(ordered, values)).sum() > max(5, 0.3 * len(rows)):
            cause = f"{name} has many values for one time: export finer timestamps, or give --period"
            raise refusal(self.path, cause, self.table.lines[ordered[clashes.argmax() + 1]])
        return ordered

    def _clashes(self, rows: NDArray[np.intp], values: Array) -> NDArray[np.bool_]:
        return np.asarray((np.diff(self._times[rows]) == 0) & (np.diff(values[rows]) != 0))

    def _mostly(self, test: Callable[[str], object], share: float = 0.5) -> list[int]:
        counts = [sum(bool(test(cell)) for cell in sample) for sample in self._samples]
        return [i for i, count in enumerate(counts) if count > share * len(self._samples[i])]

    def _values(self, column: int) -> Array:
        if column not in self._read:
            self._read[column] = self._numbers.read(column)
        return self._read[column]

    def _marked_bad(self, column: int) -> NDArray[np.bool_]:
        """By the table's only quality column, or else by the one that follows this column."""
        names = self.table.names
        flags = [i for i in self._flags if len(self._flags) == 1 or i == column + 1]
        owners = [s.column for s in self._sources if flags and names[s.column] in names[flags[0]]]
        if not flags or (owners and column not in owners):
            return np.zeros(len(self._times), bool)
        cells = self.table.columns[flags[0]]
        if flags[0] not in self._numbers.samples:
            return np.isin(cells, [word for word in set(cells) if _BAD.match(word)])
        codes = self._values(flags[0])
        if "valid" in names[flags[0]].lower():
            return np.not_equal(codes, 1)
        if (classic := (codes >= 192) & (codes < 220)).any():  # OPC's codes for Good
            return ~classic
        kinds, counts = np.unique(codes, return_counts=True)
        return np.asarray(np.isfinite(codes) & (codes != kinds[counts.argmax()]))

    def _find_time(self, stamped: list[int], numeric: list[int]) -> list[int]:
        names = self.table.names
        clocks, dates = self._mostly(has_clock), self._mostly(has_date)
        named = [
            i for i in numeric if TIME_NAME.search(name_and_unit(names[i])[0]) or _unit_in(names[i], True)
        ]
        if self.layout.time:
            column = column_named(self.table, self.layout.time)
        elif found := clocks or named or stamped:
            column = found[0]
        elif (
            numeric and (not self.table.headed or names[numeric[0]] == "column 1") and not self.layout.period
        ):
            column = numeric[0]
            steps = np.diff(self._values(column))
            if max((steps > 0).mean(), (steps < 0).mean()) < 0.95:
                raise refusal(self.path, "has no time column: give the time between rows, as --period 5s")
        elif self.layout.period:
            return []
        else:
            raise refusal(
                self.path, "has no time column: name it with --time, or give --period 5s or the like"
            )
        if column in stamped and not (column in clocks and column in dates):
            days, hours = [i for i in dates if i not in clocks], [i for i in clocks if i not in dates]
            if days and hours:
                return [column if column in days else days[0], column if column in hours else hours[0]]
        return [column]

    def _read_times(self, stamped: list[int]) -> Array:
        table, layout = self.table, self.layout
        if layout.period and not self._time_columns:
            return np.arange(len(table.lines), dtype=np.float64) * layout.period
        column = self._time_columns[-1]
        if column in stamped:
            cells = table.columns[column]
            if len(self._time_columns) == 2:
                cells = table.columns[self._time_columns[0]] + " " + cells
            times = read_stamps(table, column, cells, layout.dates, layout.time_unit)
            if column + 1 < len(table.names) and _MILLISECONDS.fullmatch(table.names[column + 1]):
                times += self._values(column + 1) % 1000 / 1000
            self.notes.append(f"Time is {' and '.join(table.names[i] for i in self._time_columns)}.")
        else:
            times = self._values(column)
            times = times * self._seconds_in(column, times) if np.isfinite(times).any() else times
        if (lost := np.isnan(times)).mean() > 0.2:
            raise table.refusal(column, int(lost.argmax()), "is not a time")
        if lost.any():
            self.warnings.append(
                f"left out {lost.sum()} rows with no time (the first at line {table.lines[lost][0]})"
            )
        if layout.period:
            times[~lost] = (
                np.arange((~lost).sum()) * layout.period * (np.sign(np.diff(times[~lost]).sum()) or 1)
            )
            self.notes.append(f"The rows are taken to be {layout.period:g}s apart, whatever their times.")
        return np.subtract(times, np.nanmin(times))

    def _seconds_in(self, column: int, times: Array) -> float:
        name, low, span = self.table.names[column], np.nanmin(times), np.nanmax(times) - np.nanmin(times)
        if unit := self.layout.time_unit or _unit_in(name):
            self.notes.append(f"Time is {name}, in units of {unit:g}s.")
            return unit
        if stated := name_and_unit(name)[1]:
            raise refusal(self.path, f"{stated} is not a known unit of time: give --time-unit")
        unit, kind = 1.0, "seconds"
        if 30_000 < low < 70_000 and span < 0.1 * len(times):
            unit, kind = DAY, "a spreadsheet's days"
        for size, word in ((1e-3, "milliseconds"), (1e-6, "microseconds"), (1e-9, "nanoseconds")):
            if 5e8 < low * size < 4e9:
                unit, kind = size, f"Unix {word}"
        self.notes.append(f"Time is {name}, taken as {kind}; --time-unit changes that.")
        return unit

    def _find_sources(self, stamped: list[int], numeric: list[int]) -> list[_Source]:
        names = self.table.names
        taken = {*stamped, *self._time_columns, *self._flags}
        values = [
            i
            for i in numeric
            if i not in taken and not _COUNTER.fullmatch(names[i]) and not _MILLISECONDS.fullmatch(names[i])
        ]
        named = [i for i in values if _VALUE.search(names[i])]
        texts = [i for i in range(len(names)) if i not in taken and i not in numeric and self._samples[i]]
        tags = [i for i in texts if _TAG.search(names[i])] or (texts if len(values) == 1 else [])
        if not tags or 1 not in (len(values), len(named)):
            return [_Source(names[i], i) for i in values]
        cells = self.table.columns[tags[0]]
        found = [tag for tag in dict.fromkeys(cells) if tag and tag[0] != "$" and tag != names[tags[0]]]
        if len(found) > MOST_COLUMNS:
            raise refusal(self.path, f"has more than the limit of {MOST_COLUMNS} tags")
        sources: dict[str, _Source] = {}
        for tag in found:
            key, rows = unicodedata.normalize("NFKC", tag).casefold(), np.flatnonzero(cells == tag)
            if same := sources.get(key):
                tag, rows = same.heading, np.union1d(np.arange(len(cells))[same.rows], rows)
            sources[key] = _Source(tag, (named or values)[0], rows)
        return list(sources.values())


def _unit_in(heading: str, alone: bool = False) -> float | None:
    """The seconds in a unit that the heading names."""
    words = re.findall(r"[a-zµ]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).lower())
    if not words or (alone and (len(words) > 1 or len(words[0]) < 3)):
        return None
    try:
        return {"us": 1e-6, "µs": 1e-6, "ns": 1e-9, "millis": 1e-3}.get(words[-1]) or parse_duration(
            "1" + words[-1]
        )
    except ValueError:
        return None
