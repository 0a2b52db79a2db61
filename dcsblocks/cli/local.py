"""What the commands that work on a controller's state folder share."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from dcsblocks.cli.support import state_option
from dcsblocks.files.errors import BadInput
from dcsblocks.files.state import state_folder


def in_state_folder(command: Callable[..., None]) -> Callable[..., None]:
    """Gives the command the argument `state`, from --state or --controller."""

    @state_option
    @click.option(
        "--controller",
        metavar="FILE",
        type=click.Path(dir_okay=False, path_type=Path),
        default="controller.yaml",
        show_default=True,
        help="The controller's file, in place of --state.",
    )
    @functools.wraps(command)
    def located(state: Path | None, controller: Path, **arguments: Any) -> None:
        if not state and not controller.is_file():
            raise BadInput(f"there is no {controller}: give --controller FILE or --state DIR")
        command(state=state_folder(controller, state), **arguments)

    return located
