import click

from dcsblocks.blocks.registry import block_type, type_names
from dcsblocks.engine.json_schema import controller_schema
from dcsblocks.files.json_schema import format_schema


@click.command()
def schema() -> None:
    """Print the JSON Schema of controller files, installed blocks included, for an editor."""
    usable = []
    for name in type_names():
        try:
            block_type(name)
            usable.append(name)
        except ValueError as error:
            click.echo(f"warning: {error}", err=True)
    click.echo(format_schema(controller_schema(usable)))
