"""dcsblocks health"""

from pathlib import Path

import click

from dcsblocks.cli.local import in_state_folder
from dcsblocks.runtime.health import SCANNING, ask


@click.command()
@in_state_folder
def health(state: Path) -> None:
    """End with status 0 if the controller on this machine is scanning, else 1. Needs no login."""
    if (answer := ask(state)) != SCANNING:
        raise click.ClickException(answer)
    click.echo(answer)
