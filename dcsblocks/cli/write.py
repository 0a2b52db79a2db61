"""dcsblocks write"""

from pathlib import Path

import click

from dcsblocks.cli.remote import talk, url_option, user_options


# A negative value looks like an option.
@click.command(context_settings={"ignore_unknown_options": True})
@click.argument("name", metavar="TAG.PARAM")
@click.argument("value")
@url_option
@user_options
def write(name: str, value: str, url: str, user: str | None, password_file: Path | None) -> None:
    """Write a parameter of a running controller.

    VALUE is a number, a name such as AUTO, true or false, a duration with its unit such as 3.5min, or off.
    """
    talk(url, lambda connection: connection.write(name, value), user, password_file)
