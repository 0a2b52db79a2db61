"""plantsim run"""

import asyncio
import contextlib
import signal
from pathlib import Path

import click

from dcsblocks.cli.support import HOST_PORT, SPEED
from dcsblocks.files.values import HostPort


@click.command(context_settings={"show_default": True})
@click.argument("plant", type=click.Path(path_type=Path))
@click.option("--modbus", type=HOST_PORT, default="127.0.0.1:5020", help="Port 0 picks a free one.")
@click.option("--opcua", type=HOST_PORT, default="127.0.0.1:4841", help="Port 0 picks a free one.")
@click.option("--speed", type=SPEED, default="1", help="Plant seconds in a second.")
@click.option("--lockstep", type=click.FloatRange(0, min_open=True), hidden=True)
def run(plant: Path, modbus: HostPort, opcua: HostPort, speed: float, lockstep: float | None) -> None:
    """Serve the plant file PLANT over Modbus TCP and OPC UA until stopped."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # a stop during start-up is clean too
    with contextlib.suppress(KeyboardInterrupt):
        # These take seconds to import, which --help should not wait for.
        from plantsim.loading import load

        model = load(plant)
        from plantsim.serving.live import serve

        asyncio.run(serve(model, modbus, opcua, speed, click.echo, lockstep))
