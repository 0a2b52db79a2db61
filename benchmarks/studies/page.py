"""The studies in order, and the page that shows them."""

from collections.abc import Callable, Mapping
from pathlib import Path

from benchmarks.studies.adaptive import adaptive
from benchmarks.studies.decoupled import decoupled
from benchmarks.studies.figures import Figure, Study
from benchmarks.studies.multirate import multirate
from benchmarks.studies.refinery import absorber, fuel_gas
from benchmarks.studies.smith import inverse_response, robust_smith
from benchmarks.studies.twodof import two_degrees
from dcsblocks.report.plot import plot

# Each takes the number of Monte Carlo runs.
STUDIES: dict[str, Callable[[int], Study]] = {
    "inverse-response": inverse_response,
    "robust-smith": robust_smith,
    "two-dof": two_degrees,
    "decoupled": decoupled,
    "multirate": multirate,
    "adaptive": adaptive,
    "fuel-gas": fuel_gas,
    "adip-absorber": absorber,
}
HEAD = """# Published results, recomputed

<!-- Written by benchmarks/studies. Edit it there. -->

`make studies` runs each published case through the real blocks and [plantsim](testing.md), in virtual mode, and
rewrites this page. It exits with status 1 if a figure misses its reference. CI does the same with fewer random runs.
[Choosing a strategy](strategies.md) draws the conclusions.

| Column | Meaning |
|---|---|
| Published | The study's own figure, where it is known here. The studies were not reread for this page |
| Reference | From a separate simulation or from mathematics, with the tolerance. Empty if only reported |
| Measured | From this run |

{met} of {checked} figures meet their reference. None comes from a real plant.
"""


def row(figure: Figure) -> str:
    measured = figure.measured if figure.passed else f"**{figure.measured}: missed**"
    return f"| {figure.name} | {figure.published} | {figure.reference} | {measured} |"


def write(studies: Mapping[str, Study], folder: Path) -> None:
    checked = [figure for study in studies.values() for figure in study.figures if figure.reference]
    parts = [HEAD.format(met=sum(figure.passed for figure in checked), checked=len(checked)).rstrip()]
    (folder / "img").mkdir(parents=True, exist_ok=True)
    for name, study in studies.items():
        (folder / "img" / f"{name}.svg").write_text(plot(study.panels, study.xlabel), "utf-8")
        table = [
            "| Figure | Published | Reference | Measured |",
            "|---|---|---|---|",
            *map(row, study.figures),
        ]
        picture = f"![Responses: {study.title}](img/{name}.svg)"
        parts += [f"## {study.title}", study.method, study.findings, picture, "\n".join(table)]
    (folder / "studies.md").write_text("\n\n".join(parts) + "\n", "utf-8")
