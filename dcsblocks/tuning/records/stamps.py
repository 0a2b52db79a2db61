"""Dates and times of day, as seconds."""

import re
from datetime import date

import numpy as np

from dcsblocks.tuning.records.numbers import Array
from dcsblocks.tuning.records.table import Cells, Table

DAY = 86400
ORDERS = ("dmy", "mdy", "ymd")
_MONTHS = "jan|ene feb|fév mar|mär|mrz apr|avr|abr may|mai jun|juin jul|juil aug|aoû|ago sep oct|okt nov dec|dez|déc|dic"
_CLOCK = re.compile(
    r"(?<![\d:])(\d{1,4}):(\d\d?)(?::(\d\d?))?(?:([.,;:])(\d{1,9}))?\s*(?:([ap])\.?\s?m\.?)?"
    r"\s*(?:z|utc|gmt)?\s*(?:([-+])(\d\d?):?(\d\d)?)?(?:\s*[a-z]{3,4})?(\s\d{4})?$",
    re.IGNORECASE | re.ASCII,
)
_DATE = re.compile(
    r"\d{1,4}([-/.])\s?\w{1,9}\1\s?\d{1,4}(?![\d.,])|[a-z]{3}\.? \d\d?,? \d{4}|\d [^\W\d]{3,9}\.? \d\d", re.I
)


def has_clock(cell: str) -> bool:
    return ":" in cell and bool(_CLOCK.search(cell[:80].replace("\u202f", " ").replace("\xa0", " ")))


def has_date(cell: str) -> bool:
    return bool(_DATE.search(cell[:80]))


def read_stamps(table: Table, column: int, cells: Cells, order: str | None, unit: float | None) -> Array:
    """Seconds from any origin; NaN for a row without a time. `unit` says what 12:30 ends in."""
    seconds, which = np.full(len(cells), np.nan), np.zeros(len(cells), int)
    dates: dict[str, int] = {}
    for row, cell in enumerate(cells):
        cell = cell[:80] if cell.isascii() else " ".join(cell[:80].split())
        if match := _CLOCK.search(cell):
            day = cell[: match.start()] + (match[10] or "")
            if not (day or match[3] or match[5] or match[6] or unit):
                cause = "is hours and minutes, or minutes and seconds: give --time-unit min or --time-unit s"
                raise table.refusal(column, row, cause)
            seconds[row] = _clock(match, short=not (day or match[6]) and unit != 60)
        elif has_date(day := cell.strip()) and ":" not in cell and len(re.findall(r"\d+", cell)) <= 3:
            seconds[row] = 0  # spreadsheets leave midnight out
        else:
            continue
        which[row] = dates.setdefault(day, len(dates))
    known = np.isfinite(seconds)
    if set(dates) <= {""}:
        if np.nanmax(seconds, initial=0) < DAY:
            seconds[known] = np.unwrap(seconds[known], period=DAY)
        return seconds
    readings = {}
    for name in [order] if order else ORDERS:
        days = np.array([_day(text, name) for text in dates])
        readings[name] = np.where(known, days[which] * DAY + seconds, np.nan)
    most = max(np.isfinite(reading).sum() for reading in readings.values())
    if most < 0.9 * known.sum():
        row = int((known & np.isnan(next(iter(readings.values())))).argmax())
        raise table.refusal(column, row, "is not a date" + (f" in the order {order}" if order else ""))
    valid = [
        reading - np.nanmin(reading) for reading in readings.values() if np.isfinite(reading).sum() == most
    ]
    # Read in the wrong order, the step past midnight becomes a month or a year.
    unbroken = [t for t in valid if np.diff(np.sort(t[np.isfinite(t)])).max(initial=0) < DAY] or valid
    if not all(np.allclose(t, unbroken[0], rtol=0, atol=1e-3, equal_nan=True) for t in unbroken):
        cause = "may have the day or the month first: give --dates dmy, mdy or ymd"
        raise table.refusal(column, int(known.argmax()), cause)
    return np.asarray(np.round(unbroken[0], 4) if np.nanmax(unbroken[0]) > 10 else unbroken[0])


def _clock(match: re.Match[str], short: bool) -> float:
    first, minute, second, mark, fraction, half, sign, zone_hour, zone_minute, _ = match.groups()
    part = (
        0.0
        if not fraction
        else int(fraction) / 10 ** (len(fraction) if mark in ".," else max(3, len(fraction)))
    )
    if short and not second:
        return int(first) * 60 + int(minute) + part
    hour = int(first) % 12 + 12 * (half in "pP") if half else int(first)
    zone = int(sign + "1") * (int(zone_hour) * 60 + int(zone_minute or 0)) if sign else 0
    return (hour * 60 + int(minute) - zone) * 60 + int(second or 0) + part


def _day(text: str, order: str) -> float:
    """Days since 2000; NaN if it is no date in this order."""
    fields = re.findall(r"\d+", text)
    words = re.findall(r"[^\W\d]{3,}", text.lower())
    months = [n for n, names in enumerate(_MONTHS.split(), 1) for word in words if re.match(names, word)]
    if len(fields) == 1 and len(fields[0]) == 8:
        fields = [fields[0][:4], fields[0][4:6], fields[0][6:]]
    if months and len(fields) == 2:
        fields.insert(1, str(months[-1]))
        order = "dmy"
    if len(fields) != 3:
        return np.nan
    parts = dict(zip("ymd" if len(fields[0]) == 4 else order, map(int, fields), strict=True))
    try:
        return (date(parts["y"] + 2000 * (parts["y"] < 100), parts["m"], parts["d"]) - date(2000, 1, 1)).days
    except (ValueError, OverflowError):
        return np.nan
