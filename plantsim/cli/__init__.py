"""The plantsim command."""

import click

from dcsblocks.cli.support import Commands
from plantsim.cli.run import run
from plantsim.cli.test import test


@click.group(cls=Commands, commands=[run, test])
@click.version_option(package_name="dcsblocks")
def main() -> None:
    """Simulated processes that stand in for hardware."""
