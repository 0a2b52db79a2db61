import asyncio
from pathlib import Path

import click

from dcsblocks.cli.support import SPEED, state_option
from dcsblocks.engine.build import build
from dcsblocks.files.errors import BadInput
from dcsblocks.files.state import state_folder
from dcsblocks.runtime.logs import start_logging
from dcsblocks.runtime.supervisor import Supervisor, WorkerDied

SHORTEST_PERIOD = 0.0001


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option(
    "--speed", type=SPEED, default=1.0, help="Run N times faster than the clock, against a simulator."
)
@state_option
def run(file: Path, state: Path | None, speed: float) -> None:
    """Run a controller and its OPC UA gateway until SIGINT or SIGTERM."""
    program = build(file)
    if program.layout.settings.scan / speed < SHORTEST_PERIOD:
        raise BadInput(
            f"--speed {speed:g} asks for more than the limit of {1 / SHORTEST_PERIOD:,.0f} scans a second"
        )
    start_logging()
    for warning in program.warnings:
        click.echo(f"warning: {warning}", err=True)
    try:
        asyncio.run(
            Supervisor(program, speed, state_folder(file, state)).run(lambda url: click.echo(f"ready {url}"))
        )
    except WorkerDied as error:
        raise click.ClickException(str(error)) from None
