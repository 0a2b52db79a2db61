"""dcsblocks history"""

import contextlib
import sys
from bisect import bisect_right
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from dcsblocks.cli.remote import talk, url_option, user_options
from dcsblocks.cli.support import DURATION
from dcsblocks.cli.window import window, window_options
from dcsblocks.files.errors import BadInput
from dcsblocks.files.spreadsheet import write_csv

if TYPE_CHECKING:
    from dcsblocks.client import Connection

MOST_CELLS = 20_000_000


class _Column(NamedTuple):
    name: str
    times: list[datetime]
    cells: list[Any]  # one more than the times: the first is for before them all


@click.command()
@click.argument("names", metavar="TAG[.PARAM]...", nargs=-1, required=True)
@window_options
@click.option("--every", type=DURATION, default="1s", show_default=True, help="Time between rows.")
@click.option("--out", type=click.Path(path_type=Path, dir_okay=False), help="Write to this file.")
@url_option
@user_options
def history(
    names: tuple[str, ...],
    last: float | None,
    start: datetime | None,
    end: datetime | None,
    every: float,
    out: Path | None,
    url: str,
    user: str | None,
    password_file: Path | None,
) -> None:
    """Export recorded PV, SP, OP and MODE as CSV; by default the last hour."""
    if not 0.001 <= every <= 366 * 86400:
        raise BadInput("--every must be from 1ms to 366d")
    now = datetime.now(UTC)
    start, end = window(last, start, min(end or now, now), 3600)  # no value is held into the future
    width = 1 + sum(1 if "." in name else 4 for name in names)
    if (end - start).total_seconds() / every * width > MOST_CELLS:
        raise BadInput(f"that is over {MOST_CELLS:,} cells: shorten the window, or lengthen --every")
    columns = talk(url, lambda connection: _fetch(connection, names, start, end), user, password_file)
    try:
        with (
            out.open("w", encoding="utf-8", newline="") if out else contextlib.nullcontext(sys.stdout) as file
        ):
            write_csv(file, _rows(columns, start, end, timedelta(seconds=every)))
    except OSError as error:
        if not out:
            raise
        raise BadInput(f"{out}: cannot be written: {error.strerror}") from None


async def _fetch(
    connection: "Connection", names: tuple[str, ...], start: datetime, end: datetime
) -> list[_Column]:
    from dcsblocks.past import values

    columns = []
    for reading in await connection.read([one for name in names for one in await _spread(connection, name)]):
        spelled = {number: choice for choice, number in reading.choices.items()}
        columns.append(column := _Column(reading.name, [], [None]))
        async for time, value in values(connection, reading.name, start, end):
            column.times.append(time)
            column.cells.append(spelled.get(value, int(value) if isinstance(value, bool) else value))
    return columns


async def _spread(connection: "Connection", name: str) -> list[str]:
    if "." in name:
        return [name]
    found = []
    for parameter in ("PV", "SP", "OP", "MODE"):
        with contextlib.suppress(BadInput):
            found += [reading.name for reading in await connection.read([f"{name}.{parameter}"])]
    return found or [f"{name}.PV"]  # for which the controller says what is wrong


def _rows(columns: list[_Column], start: datetime, end: datetime, step: timedelta) -> Iterator[list[Any]]:
    """On round times, from the first record on."""
    yield ["time", *(column.name for column in columns)]
    time = max(start, min((column.times[0] for column in columns if column.times), default=end))
    time += (datetime.fromtimestamp(0, UTC) - time) % step
    precision = "milliseconds" if step.microseconds else "seconds"
    while time < end:
        held = (column.cells[bisect_right(column.times, time)] for column in columns)
        yield [time.astimezone().isoformat(timespec=precision), *held]
        time += step
