import shutil
from pathlib import Path

import click

from dcsblocks.cli.examples import example_folder
from dcsblocks.files.errors import BadInput


@click.command()
@click.argument("example")
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
def new(example: str, folder: Path) -> None:
    """Copy an example into DIR, to start from."""
    files = [file for file in sorted(example_folder(example).iterdir()) if file.is_file()]
    try:
        if taken := [file.name for file in files if (folder / file.name).exists()]:
            raise BadInput(f"{folder} already holds {', '.join(taken)}: choose another folder")
        folder.mkdir(parents=True, exist_ok=True)
        for file in files:
            click.echo(shutil.copyfile(file, folder / file.name))
    except OSError as error:
        raise BadInput(f"{folder}: cannot be written: {error.strerror}") from None
