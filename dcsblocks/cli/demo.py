import asyncio
import sys
from pathlib import Path

import click

from dcsblocks.cli.examples import example_folder
from dcsblocks.cli.support import SPEED


@click.command()
@click.argument("example", default="fuel-gas")
@click.option(
    "--speed", type=SPEED, help="Times real time. Each example has its own default: 60 for fuel-gas."
)
def demo(example: str, speed: float | None) -> None:
    """Run an example's plant and controller, with the operator's console.

    EXAMPLE is a name, or the path of a folder with controller.yaml and plant.yaml, such as ./my-loop.
    """
    from dcsblocks.client import Refused
    from dcsblocks.demo.running import run_demo
    from dcsblocks.demo.service import Ended

    own = Path(example, "controller.yaml").is_file()
    try:
        asyncio.run(run_demo(Path(example) if own else example_folder(example), speed, usual_ports=not own))
    except Refused as error:
        raise click.ClickException(str(error)) from None
    except Ended as error:
        click.echo("The demo has stopped because one of its processes did.", err=True)
        sys.exit(2 if error.args[0] == 2 else 1)
