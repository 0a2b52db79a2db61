import json
from pathlib import Path

import click

from dcsblocks.cli.support import parsed_by
from dcsblocks.files.errors import BadInput
from dcsblocks.files.plant import LONGEST, SHORTEST, read_plant
from dcsblocks.files.values import parse_duration, parse_number
from dcsblocks.tuning import present
from dcsblocks.tuning.linear import Refused
from dcsblocks.tuning.plant import choose_loop, path_of
from dcsblocks.tuning.rules import RULES
from dcsblocks.tuning.tune import Tuned
from dcsblocks.tuning.tune import tune as apply_rule


def _lambda(text: str) -> float:
    if not SHORTEST <= (seconds := parse_duration(text)) <= LONGEST:
        raise ValueError(f"{text} should be from {SHORTEST:g}s to {LONGEST:g}s")
    return seconds


def _overshoot(text: str) -> float:
    if not 0 <= (share := parse_number(text)) <= 0.2:
        raise ValueError(f"{text} should be from 0 to 0.2: write 0.1 for 10%")
    return share


@click.command()
@click.argument("plant", type=click.Path(path_type=Path))
@click.option("--rule", type=click.Choice(list(RULES), case_sensitive=False), help="By default, all of them.")
@click.option(
    "--controller",
    type=click.Choice(["p", "pi", "pid"], case_sensitive=False),
    help="By default, the fullest that each rule has.",
)
@click.option("--lambda", "lam", type=parsed_by("duration", _lambda), help="Closed-loop time constant.")
@click.option("--overshoot", type=parsed_by("share", _overshoot), default=0.1, help="For abbas; default 0.1.")
@click.option("--input", "source", metavar="NAME", help="The input to move, if there are several.")
@click.option("--output", "target", metavar="NAME", help="The output to control, if there are several.")
@click.option("--fit", is_flag=True, help="Reduce the model by fitting, not by the half rule.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@click.option("--report", metavar="FILE", type=click.Path(path_type=Path), help="Write an HTML report.")
def tune(
    plant: Path,
    rule: str | None,
    controller: str | None,
    lam: float | None,
    overshoot: float,
    source: str | None,
    target: str | None,
    fit: bool,
    as_json: bool,
    report: Path | None,
) -> None:
    """PID settings for a plant file by the tuning rules, with their margins and responses."""
    if rule and controller and controller not in RULES[rule].controllers:
        raise BadInput(f"--controller: {rule} gives only {' and '.join(RULES[rule].controllers)} settings")
    model = read_plant(plant)
    try:
        source, target = choose_loop(model, source, target)
        path = path_of(model, source, target)
    except BadInput as error:
        raise BadInput(f"{plant}: {error}") from None
    if not path.gain:
        raise BadInput(f"{plant}: {source} has no lasting effect on {target}, so it cannot control it")
    results: dict[str, Tuned | str] = {}
    for name in [rule] if rule else RULES:
        try:
            results[name] = apply_rule(path, name, controller, lam, overshoot, fit)
        except Refused as reason:
            results[name] = str(reason)
    title = f"Tuning {target} by {source}: {plant}"
    if report:
        try:
            if report.exists() and report.samefile(plant):
                raise BadInput(f"--report: {report} is the plant file")
            report.write_text(present.as_report(title, results), encoding="utf-8")
        except OSError as error:
            raise BadInput(f"{report}: cannot be written: {error.strerror}") from None
    if as_json:
        each = {name: present.as_json(result) for name, result in results.items()}
        click.echo(json.dumps(each[rule] if rule else each))
    elif not rule or isinstance(results[rule], Tuned):
        click.echo(present.as_text(title, results))
    if not any(isinstance(result, Tuned) for result in results.values()):
        raise click.ClickException(
            f"{rule} is refused: {results[rule]}" if rule else "no rule suits this plant"
        )
