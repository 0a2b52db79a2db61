from pathlib import Path

import click

from dcsblocks.cli.remote import talk, url_option, user_options
from dcsblocks.files.bundle import Bundle
from dcsblocks.files.sources import Sources


@click.command()
@click.argument("file", required=False, type=click.Path(path_type=Path))
@url_option
@user_options
@click.option("--dry-run", is_flag=True, help="Show the difference, and change nothing.")
@click.option("--rollback", is_flag=True, help="Instead of FILE, the configuration that ran before this one.")
def load(
    file: Path | None, url: str, user: str | None, password_file: Path | None, dry_run: bool, rollback: bool
) -> None:
    """Change a running controller's configuration between two scans. Needs the engineer level."""
    from dcsblocks.engine.build import build

    if rollback == bool(file):
        raise click.UsageError("give either FILE or --rollback")
    text = ""
    if file:
        build(sources := Sources(file))
        text = Bundle.of(sources).pack()
    method = "Compare" if dry_run else "Load"
    click.echo(talk(url, lambda connection: connection.call("SYSTEM", method, text), user, password_file)[0])
    click.echo("nothing was changed" if dry_run else "rolled back" if rollback else f"loaded {file}")
