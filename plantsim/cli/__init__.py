"""The plantsim command."""

import click

from dcsblocks.cli.support import Commands
from plantsim.cli.run import run


@click.group(cls=Commands, commands=[run])
@click.version_option(package_name="dcsblocks")
def main() -> None:
    """Simulated processes that stand in for hardware."""
