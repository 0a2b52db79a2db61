"""dcsblocks console"""

import asyncio
import signal
from pathlib import Path

import click

from dcsblocks.cli.remote import url_option
from dcsblocks.cli.support import HOST_PORT
from dcsblocks.console import USUAL_ADDRESS
from dcsblocks.files.values import HostPort

_FILE = click.Path(path_type=Path, exists=True, dir_okay=False)


@click.command()
@url_option
@click.option(
    "--listen", type=HOST_PORT, default=str(USUAL_ADDRESS), show_default=True, help="Port 0 picks a free one."
)
@click.option("--cert", type=_FILE, help="Serve HTTPS with this PEM certificate.")
@click.option("--key", type=_FILE, help="Its key, unless the same file holds it.")
@click.option("--insecure", is_flag=True, help="Allow plain HTTP and anonymous use beyond loopback.")
def console(url: str, listen: HostPort, cert: Path | None, key: Path | None, insecure: bool) -> None:
    """Serve the operator's pages to a browser until SIGINT or SIGTERM."""
    from dcsblocks.console.guard import Exposure
    from dcsblocks.console.server import serving

    async def serve() -> None:
        stop = asyncio.Event()
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
        async with serving(url, Exposure(listen, cert, key, insecure)) as address:
            click.echo(f"ready {address}")
            await stop.wait()

    asyncio.run(serve())
