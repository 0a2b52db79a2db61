from pathlib import Path

import click

from dcsblocks.cli.support import parsed_by
from dcsblocks.design.choose import AUTO, STRATEGIES, choose
from dcsblocks.design.folder import Folder
from dcsblocks.design.report import summary
from dcsblocks.design.single import Multirate
from dcsblocks.design.task import Factors, Task, pair
from dcsblocks.engine.settings import LONGEST_SCAN, SHORTEST_SCAN
from dcsblocks.files.errors import BadInput
from dcsblocks.files.plant import read_plant
from dcsblocks.files.values import parse_choice, parse_duration, parse_number, shown
from dcsblocks.tuning.linear import Refused

MOST_FACTOR = 10


def _scan(text: str) -> float:
    if not SHORTEST_SCAN <= (seconds := parse_duration(text)) <= LONGEST_SCAN:
        raise ValueError(f"{text} should be from 1ms to 24h")
    return seconds


def _box(text: str) -> Factors:
    factors: dict[str, float] = {}
    for part in text.split(","):
        word, equals, number = part.partition("=")
        if not equals:
            raise ValueError(f"{shown(part)} is not NAME=FACTOR, as in gain=3,lag=2,delay=2")
        if (name := parse_choice(word, Factors._fields)) in factors:
            raise ValueError(f"{name} is given twice")
        factors[name] = parse_number(number)
        if not 1 <= factors[name] <= MOST_FACTOR:
            raise ValueError(f"{name} should be a factor from 1 to {MOST_FACTOR}: 1.2 is about ±20%")
    return Factors(**factors)


def _pair(text: str) -> tuple[str, list[str]]:
    output, _, inputs = text.partition("=")
    if not output or not inputs:
        raise ValueError(f"{shown(text)} is not OUTPUT=INPUT,INPUT, as in y1=u1,u3")
    return output, inputs.split(",")


@click.command()
@click.argument("plant", type=click.Path(path_type=Path))
@click.option(
    "--out", metavar="DIR", type=click.Path(path_type=Path), required=True, help="For the four files."
)
@click.option(
    "--strategy",
    type=click.Choice([AUTO, *STRATEGIES], case_sensitive=False),
    default=AUTO,
    help="By default, the best of all that apply.",
)
@click.option("--scan", type=parsed_by("duration", _scan), help="By default, one that suits the plant.")
@click.option(
    "--vary",
    type=parsed_by("gain=3,lag=2,delay=2", _box),
    help="Search for the least worst IAE, with each from 1/N to N times the plant's.",
)
@click.option(
    "--pair",
    "pairs",
    type=parsed_by("output=inputs", _pair),
    multiple=True,
    help="An output and the inputs that control it, as in y1=u1,u3. Repeat it for each output.",
)
def design(
    plant: Path,
    out: Path,
    strategy: str,
    scan: float | None,
    vary: Factors | None,
    pairs: tuple[tuple[str, list[str]], ...],
) -> None:
    """Design a controller for a plant file, with a scenario that tests it and a report."""
    model, folder = read_plant(plant), Folder(out, plant)
    try:
        try:
            task = Task(model, pair(model, pairs, slowest=strategy == Multirate.name), vary, scan)
        except BadInput as error:
            raise BadInput(f"{plant}: {error}") from None
        choice = choose(task, strategy, lambda news: click.echo(news, err=True))
        written = folder.write(choice)
    except Refused as reason:
        raise click.ClickException(str(reason)) from None
    click.echo(f"{summary(choice)}\nWrote {', '.join(written)} in {out}")
