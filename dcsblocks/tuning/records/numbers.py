"""Columns of numbers, with either decimal mark."""

import math
import re
import unicodedata
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from dcsblocks.tuning.records.table import Table

Array = NDArray[np.float64]
LARGEST = 1e30  # historians write more than this for "no value"
_NAMES = {".": "point", ",": "comma"}
_NUMBER = re.compile(r"([-+]?[.,]?\d[\d.,]*(?:[eE][-+]?\d+)?)(%|°?[A-Za-z][A-Za-z/]{0,5})?", re.ASCII)
_TIDY = str.maketrans("−", "-", " \xa0\u202f\u2009'’")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+") for mark in ".,"}
_ASK = "give --decimal comma or --decimal point"


def digits(cell: str) -> str:
    """The number in a cell, without its unit and spacing; empty if there is none."""
    match = _NUMBER.fullmatch(cell) or _NUMBER.fullmatch(unicodedata.normalize("NFKC", cell).translate(_TIDY))
    return match[1] if match else ""


def _shown_mark(number: str) -> str:
    """The decimal mark that a number proves, if any."""
    for mark, other in (".,", ",."):
        if _GROUPED[mark].fullmatch(number):
            return other if number.count(mark) > 1 else ""
    last = max(number.rfind("."), number.rfind(","))
    return number[last] if last >= 0 else ""


class Numbers:
    """Reads the columns of one table. A column that proves no decimal mark follows the others."""

    def __init__(self, table: Table, numeric: Iterable[int], decimal: str | None, notes: list[str]) -> None:
        self.table, self.notes = table, notes
        self.given = {name: mark for mark, name in _NAMES.items()}.get(decimal or "")
        self.samples = {i: [n for cell in table.sample(i) if (n := digits(cell))] for i in numeric}
        self.proved = {i: set(map(_shown_mark, sample)) - {""} for i, sample in self.samples.items()}

    def read(self, column: int) -> Array:
        """NaN where a cell holds no number."""
        cells = self.table.columns[column]
        mark = self.given or self._mark(column)
        other = "," if mark == "." else "."
        values = None
        if not (np.strings.find(cells, other) >= 0).any():
            try:
                values = (cells if mark == "." else np.strings.replace(cells, ",", ".")).astype(float)
            except ValueError:
                values = None
        if values is None:
            values = np.fromiter((self._cell(column, *cell, mark, other) for cell in enumerate(cells)), float)
        return np.where(np.abs(values) < LARGEST, values, np.nan)

    def _cell(self, column: int, row: int, cell: str, mark: str, other: str) -> float:
        whole, _, fraction = digits(cell).partition(mark)
        if other in fraction or (other in whole and not _GROUPED[other].fullmatch(whole)):
            raise self.table.refusal(column, row, f"does not fit the decimal {_NAMES[mark]} of this column")
        try:
            return float(whole.replace(other, "") + ("." + fraction if fraction else ""))
        except ValueError:
            return math.nan

    def _mark(self, column: int) -> str:
        if own := [mark for mark in map(_shown_mark, self.samples.get(column, ())) if mark]:
            return max(sorted(set(own)), key=own.count)
        if len(proved := set().union(*self.proved.values())) == 1:
            return proved.pop()
        commas = np.strings.find(self.table.columns[column], ",") >= 0
        if not commas.any():
            return "."
        # Three digits after a comma in every number of two columns is a fixed count of decimals.
        if not proved and sum(all("," in n for n in sample) for sample in self.samples.values()) > 1:
            self.notes.append("Commas are read as decimal marks; --decimal point reads them as thousands.")
            return ","
        raise self.table.refusal(column, int(commas.argmax()), f"has a decimal or a thousands comma: {_ASK}")
