"""Named columns of text, found below whatever titles a file starts with."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dcsblocks.files.errors import BadInput, did_you_mean
from dcsblocks.files.values import shown
from dcsblocks.tuning.records.cells import HEAD, Row, is_value, read_rows, refusal

MOST_COLUMNS = 1000
MOST_CELLS = 20_000_000
Cells = np.ndarray[Any, Any]
TIME_NAME = re.compile(
    r"time(?!r|out)|date|zeit|datum|temps\b|tiempo|fecha|heure|hora|elapsed|^t$|^ts$", re.I
)


class Table(NamedTuple):
    path: Path
    names: list[str]
    columns: list[Cells]
    lines: NDArray[np.int64]
    headed: bool

    def refusal(self, column: int, row: int, cause: str) -> BadInput:
        cause = f"{self.names[column]}: {shown(self.columns[column][row])} {cause}"
        return refusal(self.path, cause, self.lines[row])

    def sample(self, column: int) -> list[str]:
        """Some of its filled cells, from start to end."""
        cells = self.columns[column][self.columns[column] != ""]
        return list(cells[:: len(cells) // 199 + 1])


def name_and_unit(heading: str) -> tuple[str, str]:
    match = re.fullmatch(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]", heading)
    return (match[1], match[2].strip()) if match else (heading, "")


def find(path: Path, wanted: str, names: Sequence[str]) -> int | None:
    """The index of a heading, given in any letter case and with or without its unit."""
    for spell in (str, str.casefold, lambda name: name_and_unit(name)[0].casefold()):
        found = [i for i, name in enumerate(names) if spell(name) in (wanted, wanted.strip().casefold())]
        if len(found) > 1:
            raise refusal(path, f"has {len(found)} columns named {wanted}: give the number of one")
        if found:
            return found[0]
    return None


def column_named(table: Table, wanted: str) -> int:
    if (index := find(table.path, wanted, table.names)) is not None:
        return index
    if wanted in (numbers := [str(i + 1) for i in range(len(table.names))]):
        return numbers.index(wanted)
    raise refusal(table.path, f"has no column {wanted}{did_you_mean(wanted, table.names)}")


def read_table(path: Path, sheet: str | None = None) -> Table:
    rows = read_rows(path, sheet)
    head = list(islice(rows, HEAD))
    if any(len(cells) > MOST_COLUMNS for _, cells in head):
        raise refusal(path, f"has more than the limit of {MOST_COLUMNS} columns")
    first, filled = _start_of_data(path, head)
    header = _header([cells for _, cells in head[:first]], filled)
    width = len(header) or max(len(cells) for _, cells in head[first:])
    names = [name or f"column {i + 1}" for i, name in enumerate(header or [""] * width)]
    blocks, lines = [], []
    body = _fitted(path, chain(head[first:], rows), width)
    while block := list(islice(body, 200_000 // width)):
        lines.append(np.array([line for line, _ in block]))
        blocks.append(np.array([cells for _, cells in block], np.dtypes.StringDType()))
        if sum(map(len, lines)) * width > MOST_CELLS:
            raise refusal(path, f"has more than the limit of {MOST_CELLS:,} cells: export fewer tags")
    columns = [np.concatenate([block[:, i] for block in blocks]) for i in range(width)]
    return Table(path, names, columns, np.concatenate(lines), bool(header))


def _start_of_data(path: Path, head: list[Row]) -> tuple[int, tuple[int, ...]]:
    """The first row of data, and the columns in which a usual row has values."""
    shapes = [tuple(i for i, cell in enumerate(cells) if is_value(cell)) for _, cells in head]
    if not (usual := Counter(shape for shape in shapes if len(shape) > 1).most_common(1)):
        raise refusal(path, "has no rows of numbers: a log needs a column each for time, input and output")
    filled = usual[0][0]
    first = shapes.index(filled)
    while first and filled[0] in shapes[first - 1]:
        before, after = (head[row][1][filled[0]] for row in (first - 1, first))
        if len(head[first - 1][1]) < len(head[first][1]) or before.count(":") != after.count(":"):
            break
        if any(TIME_NAME.search(cell) for cell in head[first - 1][1][: filled[0]]):
            break
        first -= 1
    return first, filled


def _header(above: list[list[str]], filled: tuple[int, ...]) -> list[str]:
    """The headings, with the units from the row beneath if it has them."""
    above = [cells for cells in above[-6:] if not all(re.fullmatch(r"[-=:_ ]*", cell) for cell in cells)]
    full = [i for i, cells in enumerate(above) if sum(map(bool, cells)) >= max(2, len(filled) - 1)]
    if not full:
        return above[-1] if above and len(above[-1]) > 2 and all(above[-1]) else []
    timed = [i for i in full if any(TIME_NAME.search(cell) for cell in above[i])]
    row = (timed or full)[-1]
    if not timed and row - 1 in full and len(above[row - 1]) == len(above[row]):
        row -= 1
    names = [" ".join(name.lstrip("#").split()) for name in above[row]]
    for i, unit in enumerate(above[row + 1][: len(names)] if row + 1 < len(above) else ()):
        if unit and len(unit) <= 12 and not unit.startswith("#"):
            names[i] += f" ({unit.strip('()[]')})"
    return names


def _fitted(path: Path, rows: Iterator[Row], width: int) -> Iterator[Row]:
    for line, cells in rows:
        if cells[0].startswith("#") and not cells[0].isupper():
            continue
        if len(cells) != width:
            if any(map(is_value, cells[width:])):
                cause = (
                    f"has {len(cells)} cells for {width} columns: a decimal comma needs quotes or semicolons"
                )
                raise refusal(path, cause, line)
            cells = (cells + [""] * width)[:width]
        yield line, cells
