"""The `dcsblocks` command. Each subcommand is the function named as its module, imported only when used."""

import io
import sys
from importlib import import_module

import click

from dcsblocks.cli.support import Commands

_COMMANDS = [
    "demo",
    "new",
    "check",
    "schema",
    "run",
    "health",
    "console",
    "read",
    "write",
    "load",
    "export",
    "history",
    "journal",
    "user",
    "trust",
    "identify",
    "tune",
    "design",
]


class _OnDemand(Commands):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return _COMMANDS

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return getattr(import_module(f"{__name__}.{cmd_name}"), cmd_name) if cmd_name in _COMMANDS else None


@click.group(cls=_OnDemand, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="dcsblocks")
def main() -> None:
    """A soft PLC/DCS runtime. Start with `dcsblocks demo`."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a description may not fit the terminal's encoding
