"""dcsblocks read"""

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from dcsblocks.cli.remote import talk, url_option, user_options

if TYPE_CHECKING:
    from dcsblocks.client import Reading


@click.command()
@click.argument("names", metavar="TAG.PARAM...", nargs=-1, required=True)
@url_option
@user_options
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def read(
    names: tuple[str, ...], url: str, user: str | None, password_file: Path | None, as_json: bool
) -> None:
    """Read parameters of a running controller."""
    readings = talk(url, lambda connection: connection.read(names), user, password_file)
    if as_json:
        click.echo(json.dumps({reading.name: _entry(reading) for reading in readings}))
        return
    width = max(len(reading.name) for reading in readings)
    for reading in readings:
        click.echo(f"{reading.name:{width}}  {_shown(reading)}".rstrip())


def _entry(reading: "Reading") -> dict[str, Any]:
    unfit = isinstance(reading.value, float) and not math.isfinite(reading.value)
    return {"value": None if unfit else reading.value, "unit": reading.unit, "status": reading.status}


def _shown(reading: "Reading") -> str:
    value = reading.value
    if value is None:
        return reading.status
    if isinstance(value, float):
        text = "off" if math.isnan(value) else f"{value:.7g} {reading.unit}".rstrip()
    else:
        text = str(value).lower() if isinstance(value, bool) else str(value)
    return text if reading.status == "Good" else f"{text} ({reading.status})"
