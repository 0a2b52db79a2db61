"""What the commands that talk to a running controller share."""

import os
import sys
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from dcsblocks.cli.support import parsed_by
from dcsblocks.files.errors import BadInput
from dcsblocks.files.private import read_password
from dcsblocks.files.values import parse_host_port, shown

if TYPE_CHECKING:
    from dcsblocks.client import Connection

T = TypeVar("T")
Command = TypeVar("Command", bound=Callable[..., Any])

PASSWORD_VARIABLE = "DCSBLOCKS_PASSWORD"


def _url(text: str) -> str:
    address, slash, path = text.strip().removeprefix("opc.tcp://").partition("/")
    if "@" in address:
        raise ValueError("a URL may hold no user name or password: give --user")
    try:
        return f"opc.tcp://{parse_host_port(address, 4840)}{slash}{path}"
    except ValueError:
        raise ValueError(f"{shown(text)} is not a URL such as opc.tcp://127.0.0.1:4840") from None


url_option = click.option(
    "--url",
    type=parsed_by("url", _url),
    default="opc.tcp://127.0.0.1:4840",
    show_default=True,
    help="The controller's OPC UA endpoint.",
)

password_file_option = click.option(
    "--password-file",
    metavar="FILE",
    type=click.Path(path_type=Path),
    help=f"A private file with the password. Without it: {PASSWORD_VARIABLE}, else standard input or a prompt.",
)


def user_options(command: Command) -> Command:
    """Adds the arguments `user` and `password_file`."""
    return click.option("--user", metavar="NAME", help="Log in as this user.")(password_file_option(command))


def password_of(user: str | None, file: Path | None, *, new: bool = False) -> str | None:
    if not user:
        if file:
            raise BadInput("--password-file needs --user")
        return None
    if file:
        return read_password(file)
    if password := os.environ.get(PASSWORD_VARIABLE):
        return password
    if sys.stdin and sys.stdin.isatty():
        return str(click.prompt(f"Password for {user}", hide_input=True, confirmation_prompt=new, err=True))
    if sys.stdin and (password := sys.stdin.readline(4096).rstrip("\r\n")):
        return password
    raise BadInput(f"no password for {user}: give --password-file, {PASSWORD_VARIABLE} or a line of input")


def talk(
    url: str,
    action: Callable[["Connection"], Awaitable[T]],
    user: str | None = None,
    password_file: Path | None = None,
) -> T:
    password = password_of(user, password_file)

    # Imported here, so that --help does not wait for asyncua.
    import asyncio

    from dcsblocks.client import Refused, connect

    async def session() -> T:
        async with connect(url, user=user, password=password) as connection:
            return await action(connection)

    try:
        return asyncio.run(session())
    except Refused as error:
        raise click.ClickException(str(error)) from None
