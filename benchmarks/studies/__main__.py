"""python -m benchmarks.studies"""

import sys
from pathlib import Path

import click

from benchmarks.studies.page import STUDIES, write

DOCS = Path(__file__).parents[2] / "docs"


@click.command()
@click.option("--runs", type=click.IntRange(1), default=100, show_default=True, help="Monte Carlo runs.")
@click.option(
    "--out", type=click.Path(file_okay=False, path_type=Path), default=DOCS, help="By default, docs."
)
def main(runs: int, out: Path) -> None:
    """Recompute the published figures and write studies.md. The status is 1 if any misses its reference."""
    studies, missed = {}, False
    for name, compute in STUDIES.items():
        studies[name] = study = compute(runs)
        misses = [figure for figure in study.figures if not figure.passed]
        click.echo(f"{'FAIL' if misses else 'PASS'} {name}: {len(study.figures)} figures")
        for figure in misses:
            click.echo(f"  {figure.name}: {figure.measured}, expected {figure.reference}")
        missed = missed or bool(misses)
    write(studies, out)
    sys.exit(int(missed))


if __name__ == "__main__":
    main()
