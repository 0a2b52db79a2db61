"""What `history` and `journal` share: a window of time, and CSV."""

from datetime import UTC, datetime, timedelta

import click

from dcsblocks.cli.remote import Command
from dcsblocks.cli.support import DURATION, parsed_by
from dcsblocks.files.errors import BadInput
from dcsblocks.files.values import shown

_EARLIEST = datetime(1970, 1, 1, tzinfo=UTC)


def _time(text: str) -> datetime:
    try:
        return max(_EARLIEST, datetime.fromisoformat(text.strip()).astimezone(UTC))
    except (ValueError, OverflowError):
        raise ValueError(f"{shown(text)} is not a time such as 2026-03-01T14:00") from None


def window_options(command: Command) -> Command:
    """Adds the arguments `last`, `start` and `end`."""
    time = parsed_by("time", _time)
    command = click.option("--to", "end", type=time, help="The end; by default now.")(command)
    command = click.option("--from", "start", type=time, help="The start, such as 2026-03-01T14:00.")(command)
    return click.option("--last", type=DURATION, help="The length, such as 2h.")(command)


def window(
    last: float | None, start: datetime | None, end: datetime | None, usual: float
) -> tuple[datetime, datetime]:
    if start and last is not None:
        raise BadInput("give --from or --last, not both")
    end = end or datetime.now(UTC)
    length = min(usual if last is None else max(last, 0), (end - _EARLIEST).total_seconds())
    if (start := start or end - timedelta(seconds=length)) >= end:
        raise BadInput("the window is empty: its start must come before its end")
    return start, end
