"""What the commands of dcsblocks and plantsim share: exit statuses and argument types."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from dcsblocks.files.errors import BadInput
from dcsblocks.files.values import parse_duration, parse_host_port, parse_number


class Commands(click.Group):
    """Ends with status 2 and no traceback on bad input. A refusal raises click.ClickException: status 1."""

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except BadInput as error:
            click.echo(error, err=True)
            sys.exit(2)


def parsed_by(name: str, parse: Callable[[str], object]) -> Any:
    """An argument type from a function that raises ValueError."""

    class Parsed(click.ParamType):  # type: ignore[type-arg, unused-ignore]
        def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> object:
            try:
                return parse(value) if isinstance(value, str) else value
            except ValueError as error:
                self.fail(str(error), param, ctx)

    Parsed.name = name
    return Parsed()


def _speed(text: str) -> float:
    if not 0 < (speed := parse_number(text.rstrip("xX"))) <= 100_000:
        raise ValueError(f"{text} should be above 0 and at most 100000")
    return speed


DURATION = parsed_by("duration", parse_duration)
HOST_PORT = parsed_by("host:port", parse_host_port)
SPEED = parsed_by("n", _speed)

state_option = click.option(
    "--state",
    metavar="DIR",
    type=click.Path(path_type=Path),
    help="The controller's state folder; by default NAME.state beside its file.",
)
