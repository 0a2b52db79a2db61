import asyncio
import logging
import os
from pathlib import Path

import click

from dcsblocks.cli.support import SPEED, state_option
from dcsblocks.engine.build import build
from dcsblocks.files.bundle import Bundle
from dcsblocks.files.errors import BadInput
from dcsblocks.files.sources import Sources
from dcsblocks.files.state import state_folder
from dcsblocks.runtime import logs
from dcsblocks.runtime.crew import WorkerDied
from dcsblocks.runtime.store.folder import claim, go_cold
from dcsblocks.runtime.supervisor import Supervisor

MOST_SCANS = 10_000  # a second


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@state_option
@click.option(
    "--speed", type=SPEED, default=1.0, help="Run N times faster than the clock, against a simulator."
)
@click.option(
    "--cold", is_flag=True, help="Start from the file alone, without stored state or online changes."
)
@click.option(
    "--log",
    type=click.Choice(["text", "json"]),
    default="text",
    envvar=logs.FORMAT_VARIABLE,
    help="Log format.",
)
def run(file: Path, state: Path | None, speed: float, cold: bool, log: str) -> None:
    """Run a controller and its OPC UA gateway until SIGINT or SIGTERM."""
    program = build(sources := Sources(file))
    if speed / program.layout.settings.scan > MOST_SCANS:
        raise BadInput(f"--speed {speed:g} asks for more than the limit of {MOST_SCANS:,} scans a second")
    claim(state := state_folder(file, state), program.layout.settings.opcua.listen)
    if cold:
        go_cold(state)
    os.environ[logs.FORMAT_VARIABLE] = log
    logs.start_logging()
    for warning in program.warnings:
        logging.getLogger("dcsblocks").warning("%s", warning)
    supervisor = Supervisor(file, program, Bundle.of(sources), state, speed)
    try:
        asyncio.run(supervisor.run(lambda url: click.echo(f"ready {url}")))
    except WorkerDied as error:
        raise click.ClickException(str(error)) from None
