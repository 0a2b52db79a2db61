"""The rows of a text file or a workbook, as text."""

import csv
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from itertools import islice
from pathlib import Path

from dcsblocks.files.errors import BadInput, Place, Problem, did_you_mean
from dcsblocks.files.text import read_text

MOST_BYTES = 256 * 2**20  # of a text file, or of a workbook once unpacked
HEAD = 500  # rows from which the layout is told
Row = tuple[int, list[str]]  # with its line number

_VALUE = re.compile(
    r"[-+−]?[.,]?\d[\d.,'’\s]*(?:[eE][-+]?\d+)?\s?(?:%|°?[A-Za-z]{1,4})?"
    r"|(?:[^\W\d]{3,9}[-.,\s]+){0,2}\d{1,4}[-/.:,\s][\w-]*[\w\s/.:,;+-]*\d(?:\s?[A-Za-z.]{1,4})?"
)


def refusal(path: Path, cause: str, line: int = 0) -> BadInput:
    return BadInput(Problem(Place(str(path), int(line)), "", cause))


def is_value(cell: str) -> bool:
    """Whether it looks like a number, a date or a time."""
    if cell.count(",") > 1 and re.search(r",(?!\d{3}\b)\S|^[\d.]+, ", cell):
        return False  # several cells, split at the wrong separator
    return len(cell) < 50 and bool(_VALUE.fullmatch(cell))


def read_rows(path: Path, sheet: str | None) -> Iterator[Row]:
    """Every row that is not empty, with its cells trimmed."""
    try:
        with path.open("rb") as file:
            magic = file.peek(4)[:4] if path.is_file() else b""
    except OSError as error:
        raise refusal(path, f"cannot be read: {error.strerror}") from None
    if magic == b"\xd0\xcf\x11\xe0":
        raise refusal(path, "is an xls or a protected workbook: save it as xlsx or CSV")
    for line, cells in _workbook(path, sheet) if magic == b"PK\x03\x04" else _text(path):
        if any(cells) and not cells[0].startswith("//"):
            yield line, cells


def _text(path: Path) -> Iterator[Row]:
    text = read_text(path, MOST_BYTES)
    if "\0" in text:
        raise refusal(path, "is not text: export the log as CSV or xlsx")
    head = list(islice(_lines(text), HEAD))
    # A decimal comma or a date can hold the later separators, so the earlier win a near tie.
    scores = {mark: sum(_is_data(line, mark) for line in head) for mark in "\t;|, "}
    mark = next(mark for mark, score in scores.items() if score >= 0.8 * max(scores.values()))
    if mark == " ":
        for number, line in enumerate(_lines(text), 1):
            yield number, _words(line)
        return
    reader = csv.reader(_lines(text), delimiter=mark, skipinitialspace=True)
    last = 0
    try:
        for cells in reader:
            if reader.line_num > last + 5:
                raise refusal(path, "has a quotation mark that is never closed", last + 1)
            last = reader.line_num
            yield last, [cell.strip() for cell in cells]
    except csv.Error:
        raise refusal(path, "has a quotation mark that is never closed, or a huge cell", last + 1) from None


def _lines(text: str) -> Iterator[str]:
    return (match[0] for match in re.finditer(r"[^\n]*\n|[^\n]+", text))


def _words(line: str) -> list[str]:
    """Split at spaces, but not within quotes, before a unit in brackets or between a date and its time."""
    stamp = r"\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4} \d+:\S+(?: [AP]M\b)?"
    found = re.findall(rf'"[^"]*"|{stamp}|\S+(?: [(\[][^\s)\]]*[)\]])?', line.lstrip("#% "))
    return [word.strip('"') for word in found]


def _is_data(line: str, mark: str) -> bool:
    line = line[:5000].rstrip("\n")
    cells = _words(line) if mark == " " else next(csv.reader([line], delimiter=mark, skipinitialspace=True))
    return sum(is_value(cell.strip()) for cell in cells) >= 2


def _workbook(path: Path, sheet: str | None) -> Iterator[Row]:
    import openpyxl  # slow to import, and most logs are text

    try:
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            if sum(part.file_size for part in zipfile.ZipFile(file).infolist()) > MOST_BYTES:
                raise refusal(path, f"unpacks to more than the limit of {MOST_BYTES // 2**20} MiB")
            pages = {page.title: page for page in openpyxl.load_workbook(file, True, data_only=True)}
            for page in pages.values():
                page.reset_dimensions()  # type: ignore[attr-defined, unused-ignore]  # exporters often state them wrongly
            if sheet is None:
                full = [name for name, page in pages.items() if len(list(islice(page.values, 12))) == 12]
                if len(full) > 1:
                    raise refusal(path, f"has data on the sheets {', '.join(full)}: choose one with --sheet")
                sheet = (full or list(pages))[0]
            if sheet not in pages:
                raise refusal(path, f"has no sheet {sheet}{did_you_mean(sheet, pages)}")
            for line, values in enumerate(pages[sheet].values, 1):
                yield line, [_spelled(value) for value in values]
    except BadInput:
        raise
    except Exception as error:  # a damaged workbook raises whatever its zip and XML readers do
        raise refusal(path, f"is not a readable xlsx workbook ({error}): save it as xlsx or CSV") from None


def _spelled(value: object) -> str:
    match value:
        case None:
            return ""
        case float():
            return f"{value:.16e}"  # leaves no doubt about the decimal mark
        case datetime() if value.time() == time():
            return value.date().isoformat()
        case timedelta():
            minutes, seconds = divmod(value.total_seconds(), 60)
            return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return str(value).strip()
