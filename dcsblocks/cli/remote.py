"""What the commands that talk to a running controller share."""

from collections.abc import Awaitable, Callable
from typing import TYPE_CHECKING, TypeVar

import click

from dcsblocks.cli.support import parsed_by
from dcsblocks.files.values import parse_host_port, shown

if TYPE_CHECKING:
    from dcsblocks.client import Connection

T = TypeVar("T")


def _url(text: str) -> str:
    address, slash, path = text.strip().removeprefix("opc.tcp://").partition("/")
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


def talk(url: str, action: Callable[["Connection"], Awaitable[T]]) -> T:
    # Imported here, so that --help does not wait for asyncua.
    import asyncio

    from dcsblocks.client import Refused, connect

    async def session() -> T:
        async with connect(url) as connection:
            return await action(connection)

    try:
        return asyncio.run(session())
    except Refused as error:
        raise click.ClickException(str(error)) from None
