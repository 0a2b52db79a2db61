"""dcsblocks journal"""

import json
import sys
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

import click

from dcsblocks.cli.remote import talk, url_option, user_options
from dcsblocks.cli.window import window, window_options
from dcsblocks.files.errors import BadInput
from dcsblocks.files.spreadsheet import write_csv

if TYPE_CHECKING:
    from dcsblocks.client import Connection
    from dcsblocks.past import Entry


@click.command()
@window_options
@click.option("--tag", default="", metavar="TAG", help="Only this point's entries.")
@click.option(
    "--kind", "kinds", metavar="KIND", multiple=True, help="Such as write or alarm; may be repeated."
)
@click.option("--count", type=click.IntRange(1), default=1000, show_default=True, help="The newest so many.")
@click.option("--csv", "as_csv", is_flag=True, help="Print CSV.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@url_option
@user_options
def journal(
    last: float | None,
    start: datetime | None,
    end: datetime | None,
    tag: str,
    kinds: tuple[str, ...],
    count: int,
    as_csv: bool,
    as_json: bool,
    url: str,
    user: str | None,
    password_file: Path | None,
) -> None:
    """Show who changed what, alarms, starts and stops; by default for the last day."""
    from dcsblocks.past import Entry, entries

    if as_csv and as_json:
        raise BadInput("give --csv or --json, not both")
    since, until = window(last, start, end, 86400)

    async def newest(connection: "Connection") -> list[Entry]:
        found = []
        async for entry in entries(
            connection, since, until, tag.strip().upper(), tuple(map(str.lower, kinds))
        ):
            found.append(entry)
            if len(found) == count:
                click.echo(f"the newest {count} are shown: raise --count for any before them", err=True)
                break
        return found[::-1]

    found = talk(url, newest, user, password_file)
    rows = [(entry.time.astimezone().isoformat(timespec="milliseconds"), *entry[1:]) for entry in found]
    if as_json:
        click.echo(json.dumps({"entries": [dict(zip(Entry._fields, row, strict=True)) for row in rows]}))
    elif as_csv:
        write_csv(sys.stdout, [Entry._fields, *rows])
    else:
        _print(found)


def _print(found: list["Entry"]) -> None:
    rows = [[f"{entry.time.astimezone():%Y-%m-%d %H:%M:%S}", *map(_one_line, entry[1:5])] for entry in found]
    widths = [min(max(map(len, column)), 24) for column in zip(*rows, strict=True)]
    for row in rows:
        click.echo("  ".join(map(str.ljust, row, widths)).rstrip())


def _one_line(text: str) -> str:
    """A user's text must not steer the terminal, or pass for another entry."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)
