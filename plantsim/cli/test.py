"""plantsim test"""

import contextlib
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import click

from dcsblocks.cli.remote import password_of, user_options
from dcsblocks.cli.support import SPEED
from dcsblocks.files.errors import BadInput, Problem

if TYPE_CHECKING:
    from plantsim import Result, Scenario

OUTPUT = click.Path(dir_okay=False, writable=True, path_type=Path)


@click.command()
@click.argument("scenarios", metavar="SCENARIO...", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option(
    "--mode",
    type=click.Choice(["virtual", "lockstep", "live"], case_sensitive=False),
    default="virtual",
    help="In one process (default); stepped over the real protocol; or by the clock.",
)
@click.option("--csv", type=OUTPUT, help="Write the recorded signals of one scenario.")
@click.option("--junit", type=OUTPUT, help="Write JUnit XML.")
@click.option("--report", type=OUTPUT, help="Write an HTML report with plots.")
@click.option("--speed", type=SPEED, default="1", help="Live: plant seconds in a second.")
@click.option("--url", help="Live: attach to the controller that runs at this OPC UA URL.")
@click.option("--plant-url", help="Live: attach to the plantsim that runs at this OPC UA URL.")
@user_options
def test(
    scenarios: tuple[Path, ...],
    mode: str,
    csv: Path | None,
    junit: Path | None,
    report: Path | None,
    speed: float,
    url: str | None,
    plant_url: str | None,
    user: str | None,
    password_file: Path | None,
) -> None:
    """Run scenario files, or every *.test.yaml in a folder. Exit status 1 if an expectation fails."""
    paths = [path for given in scenarios for path in _found(given)]
    if csv and len(paths) > 1:
        raise BadInput(f"--csv takes one scenario, and there are {len(paths)}")
    for output in filter(None, (csv, junit, report)):
        if output.suffix.lower() in (".yaml", ".yml"):
            raise BadInput(f"{output} would be overwritten with results: name another file")
        with _writing(output):
            output.parent.mkdir(parents=True, exist_ok=True)

    # These take seconds to import, which --help should not wait for.
    from plantsim.rig.exports import write_csv, write_junit
    from plantsim.rig.result import severity

    password, runs = password_of(user, password_file), []
    for scenario in _loaded(paths):
        runs.append(results := _run(scenario, mode, speed, url, plant_url, user, password))
        _show(results)
    failed = sum(not all(result.passed for result in results) for results in runs)
    click.echo(f"{len(runs) - failed} passed, {failed} failed in {mode} mode")
    if csv:
        with _writing(csv):
            write_csv(max(runs[0], key=severity), csv)
    if junit:
        with _writing(junit):
            write_junit(runs, junit)
    if report:
        from plantsim.rig.report import write_report

        with _writing(report):
            write_report(runs, report)
    sys.exit(1 if failed else 0)


def _found(path: Path) -> list[Path]:
    if not (found := sorted(path.rglob("*.test.yaml")) if path.is_dir() else [path]):
        raise BadInput(f"{path} holds no *.test.yaml")
    return found


def _loaded(paths: list[Path]) -> list["Scenario"]:
    """Every file is checked before any runs."""
    from plantsim import Scenario

    scenarios = []
    problems: list[Problem | str] = []
    for path in paths:
        try:
            scenarios.append(Scenario.from_file(path))
        except BadInput as error:
            problems += error.problems
    if problems:
        raise BadInput(*problems)
    return scenarios


def _run(
    scenario: "Scenario",
    mode: str,
    speed: float,
    url: str | None,
    plant_url: str | None,
    user: str | None,
    password: str | None,
) -> list["Result"]:
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    cases, console = scenario.cases, Console(stderr=True)
    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(mode, total=len(cases) if len(cases) > 1 else None)
        if not (url or plant_url or user):
            return scenario.sweep(mode, speed=speed, progress=lambda: bar.advance(task))
        if len(cases) > 1:
            raise BadInput("a sweep starts each case afresh, so it cannot attach to a running plant")
        return [
            scenario.run(
                mode, plant=cases[0], speed=speed, url=url, plant_url=plant_url, user=user, password=password
            )
        ]


def _show(results: list["Result"]) -> None:
    from plantsim.rig.summary import failure_lines, headline, worst_case

    lines = failure_lines(results)
    verdict = click.style("FAIL", fg="red", bold=True) if lines else click.style("PASS", fg="green")
    click.echo(f"{verdict} {results[0].path}: {headline(results)}")
    for line in lines or worst_case(results):
        click.echo(f"  {line}")


@contextlib.contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise BadInput(f"{path} cannot be written: {error.strerror}") from None
