"""Transfer matrices from published studies, under names of their own."""

from collections.abc import Mapping, Sequence
from typing import Any

from dcsblocks.files.plant import Element, Plant
from plantsim.processes.transfer_matrix import TransferMatrix, parameters_of

# A span of 100 makes a gain the same in engineering units and in percent of span.
MID_RANGE = {"value": 50, "range": (0, 100)}
LOAD = {"value": 0, "range": (-50, 50), "load": True}


def _named(matrix: Sequence[Mapping[str, Any]]) -> type[TransferMatrix]:
    elements = tuple(Element.model_validate(element) for element in matrix)

    class Study(TransferMatrix):
        inputs = {each.source: LOAD if each.source == "load" else MID_RANGE for each in elements}  # noqa: RUF012
        outputs = {each.target: MID_RANGE for each in elements}  # noqa: RUF012
        parameters = parameters_of(elements)

        def __init__(self, plant: Plant) -> None:
            super().__init__(plant.model_copy(update={"elements": elements}))

    return Study


def _single(**factors: Any) -> type[TransferMatrix]:
    """One loop, with a load that adds to its input."""
    return _named([{"from": source, "to": "y", **factors} for source in ("u", "load")])


def _matrix(**rows: Sequence[tuple[float, float, float]]) -> type[TransferMatrix]:
    """For each output, the gain, lag and dead time from u1, u2 and so on, in minutes."""
    return _named(
        [
            {"from": f"u{number}", "to": output, "gain": gain, "lags": [f"{lag}min"], "delay": f"{delay}min"}
            for output, row in rows.items()
            for number, (gain, lag, delay) in enumerate(row, 1)
        ]
    )


STUDIES = {
    "shell-column": _matrix(
        y1=[(4.05, 50, 250), (1.77, 60, 300), (5.88, 50, 250)],
        y2=[(5.39, 50, 250), (5.72, 60, 300), (6.9, 40, 200)],
    ),
    "fractionator": _matrix(
        y1=[(4.05, 50, 81), (1.77, 60, 84), (5.88, 50, 81), (1.44, 40, 81)],
        y2=[(4.38, 33, 60), (4.42, 44, 66), (7.2, 19, 0), (1.26, 32, 0)],
    ),
    "blending-tank": _matrix(
        level=[(4, 20, 100), (4, 20, 100), (4, 20, 100)],
        concentration=[(3, 10, 50), (-3, 10, 100), (5, 10, 50)],
    ),
    "vacuum-column": _single(gain=0.57, lags=["8.6s", "8.6s"], delay="20s"),
    "unstable": _single(gain=1, unstable="1s", delay="0.5s"),
    "inverse-response": _single(gain=1, leads=["-3min"], lags=["2min", "5min"]),
}
