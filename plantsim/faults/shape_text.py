"""A shape as a scenario writes it, such as {sine: 5, period: 20min}."""

import csv
import io
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from dcsblocks.files.errors import BadInput
from dcsblocks.files.text import read_text
from dcsblocks.files.tree import parse_yaml
from dcsblocks.files.values import parse_choice, shown
from plantsim.parameter import Parameter

MOST_POINTS = 100_000
MOST_TEXT = 64 * MOST_POINTS
SECOND_KEY = {"ramp": "over", "sine": "period", "prbs": "hold", "noise": "filter", "replay": "column"}

_AMOUNT = Parameter(0, "")
_TIME = Parameter.time(0, "", low=0)
_PERIOD = Parameter.time(1, "")

Points = tuple[tuple[float, float], ...]  # seconds and value


class Shape(NamedTuple):
    kind: str
    size: float = 0.0
    time: float = 0.0
    points: Points = ()

    def __str__(self) -> str:
        """Text that `parse_shape` reads back exactly, with no need of a file."""
        if self.points:
            return "{replay: [" + ", ".join(f"[{time!r}s, {value!r}]" for time, value in self.points) + "]}"
        return f"{{{self.kind}: {self.size!r}, {SECOND_KEY[self.kind]}: {self.time!r}s}}"


def parse_shape(given: object, name: str, folder: Path | None) -> Shape:
    """The shape for the input `name`. Without a folder no file is opened. Raises ValueError."""
    if isinstance(given, str):
        if len(given) > MOST_TEXT:
            raise ValueError(f"is longer than the limit of {MOST_TEXT:,} characters")
        given = parse_yaml(given, "shape")
    keys = {str(key).lower(): value for key, value in given.items()} if isinstance(given, Mapping) else {}
    if len(kinds := [kind for kind in SECOND_KEY if kind in keys]) != 1:
        raise ValueError(f"a shape needs exactly one of {', '.join(SECOND_KEY)}")
    kind, second = kinds[0], SECOND_KEY[kinds[0]]
    for key in keys:
        parse_choice(key, (kind, second))
    if kind == "replay":
        return Shape(kind, points=_points(keys[kind], str(keys.get(second, name)), folder))
    if second not in keys:
        raise ValueError(f"{kind} needs `{second}`, such as {{{kind}: 5, {second}: 10min}}")
    time = _PERIOD if kind in ("sine", "prbs") else _TIME
    return Shape(kind, _AMOUNT.convert(keys[kind]), time.convert(keys[second]))


def _points(source: Any, column: str, folder: Path | None) -> Points:
    if isinstance(source, list | tuple):
        rows: Iterator[tuple[str, Any]] = ((f"point {i}", row) for i, row in enumerate(source, 1))
    elif folder is None or not isinstance(source, str | Path):
        raise ValueError("replay needs a list of points here, such as [[0, 70], [5min, 80]]")
    else:
        rows = _rows(folder / source, column)
    points: list[tuple[float, float]] = []
    for place, row in rows:
        try:
            if len(points) == MOST_POINTS:
                raise ValueError(f"is past the limit of {MOST_POINTS:,} points")
            if not isinstance(row, list | tuple) or len(row) != 2:
                raise ValueError("should be a time and a value")
            time, value = _TIME.convert(row[0]), _AMOUNT.convert(row[1])
            if points and time < points[-1][0]:
                raise ValueError("goes back in time")
        except ValueError as error:
            raise ValueError(f"{place}: {error}") from None
        points.append((time, value))
    if not points:
        raise ValueError("has no points to replay")
    return tuple(points)


def _rows(path: Path, column: str) -> Iterator[tuple[str, list[str]]]:
    """The columns `time` and `column`. A bare time is in seconds, as `plantsim test` writes it."""
    try:
        reader = csv.reader(io.StringIO(read_text(path), newline=None))
        header = [title.strip() for title in next(reader, [])]
        wanted = [header.index(parse_choice(title, header)) for title in ("time", column)]
        for row in filter(any, reader):
            time, value = (row[i].strip() if i < len(row) else "" for i in wanted)
            yield f"{path}:{reader.line_num}", [time + "s" if time[-1:].isdigit() else time, value]
    except BadInput as error:
        raise ValueError(str(error)) from None
    except ValueError as error:
        raise ValueError(f"{path}:1: the column {error}") from None
    except csv.Error as error:
        raise ValueError(f"{path}: is not CSV: {shown(error)}") from None
