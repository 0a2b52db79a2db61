"""CSV that a spreadsheet can open safely."""

import csv
import re
from collections.abc import Iterable, Sequence
from typing import IO

_NUMBER = re.compile(r"[-+]?\d+(\.\d*)?([eE][-+]?\d+)?")


def write_csv(file: IO[str], rows: Iterable[Sequence[object]]) -> None:
    csv.writer(file).writerows(map(_cell, row) for row in rows)


def _cell(value: object) -> object:
    """A spreadsheet must not take a user's text for a formula."""
    if isinstance(value, str) and value.lstrip().startswith(tuple("=+-@")) and not _NUMBER.fullmatch(value):
        return f"'{value}"
    return value
