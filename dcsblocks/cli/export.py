from pathlib import Path

import click

from dcsblocks.cli.remote import talk, url_option, user_options


@click.command()
@url_option
@user_options
def export(url: str, user: str | None, password_file: Path | None) -> None:
    """Print a running controller's configuration, with its live tuning, as one YAML file."""
    (text,) = talk(url, lambda connection: connection.call("SYSTEM", "Export", ""), user, password_file)
    click.echo(text.encode(), nl=False)
