"""The decoupled predictor on three plants with more inputs than outputs."""

from typing import NamedTuple

import numpy as np

from benchmarks.studies.figures import Figure, Study, at_most, near, reported, same
from benchmarks.studies.nonsquare import (
    BLENDING,
    FRACTIONATOR,
    SHELL,
    Nonsquare,
    predictor_pi,
    with_predictor,
    without_predictor,
)
from benchmarks.studies.rig import REST, Keys, integral, run, scenario
from dcsblocks.report.plot import Line, Panel
from dcsblocks.tuning import decouple
from dcsblocks.tuning.equivalent import Decoupled
from dcsblocks.tuning.linear import Matrix, Path, Term, frequencies
from dcsblocks.tuning.robustness import small_gain
from dcsblocks.tuning.tune import tune
from plantsim import Result


class Row(NamedTuple):
    plant: Nonsquare
    error: float  # every gain and delay is this much higher, and every lag lower
    predictor: tuple[float, float]  # ISE for a step in each set point
    plain: tuple[float, float]
    published: tuple[str, ...] = ("",) * 4
    filters: tuple[float, float] = (0, 0)  # TFE of each loop


ROWS = [
    Row(SHELL, 0, (400.6, 375.1), (465.7, 505.8), ("399.45", "388.54", "465.52", "505.77")),
    Row(SHELL, 0.5, (1040, 735), (1944, 820), filters=(750, 900)),
    Row(FRACTIONATOR, 0, (99.1, 113.1), (177.1, 178.1)),
    Row(FRACTIONATOR, 0.3, (111.5, 122.7), (195, 881), ("", "", "", "unstable"), (93.2, 63.3)),
    Row(BLENDING, 0, (122.2, 56.3), (450.6, 84.3)),
]


def step(plant: Nonsquare, points: Keys, output: str, error: float = 0) -> Result:
    """A unit step in the set point of one output."""
    changes: Keys = {}
    for (y, u), (gain, lag, delay) in plant.elements.items():
        wrong = {
            "gain": gain * (1 + error),
            "lag1": 60 * lag * (1 - error),
            "delay": 60 * delay * (1 + error),
        }
        changes |= {f"{y}.{u}.{name}": value for name, value in wrong.items()}
    case = scenario(points, plant.name, "15s", "5000min", record=[f"plant.{y}" for y in plant.paths])
    tags = [output] if output in points else plant.paths[output]
    return run(case, changes if error else None, {f"{tag}.SP": REST + 1 for tag in tags})


def ise(plant: Nonsquare, result: Result, output: str) -> float:
    return sum(
        integral(np.square(result[f"plant.{y}"] - REST - (y == output)), result.time / 60)
        for y in plant.paths
    )


def ziegler_nichols() -> list[Figure]:
    points = without_predictor(
        SHELL, lambda model: decouple.PathController(tune(Path((model,)), "ziegler-nichols-closed", "pi").pid)
    )
    return [
        reported(
            f"shell-column: Ziegler–Nichols PI, step in {y}", ise(SHELL, step(SHELL, points, y), y), published
        )
        for y, published in (("y1", "529.41"), ("y2", "548.45"))
    ]


def linear(plant: Nonsquare) -> tuple[Matrix, list[list[int]]]:
    """The transfer matrix and the pairing."""
    rows = [
        [
            Path((Term(gain, (lag,), delay),))
            for (y, _), (gain, lag, delay) in plant.elements.items()
            if y == output
        ]
        for output in plant.paths
    ]
    return Matrix.of(rows), [[int(u[1]) - 1 for u in paths] for paths in plant.paths.values()]


def relative_gains() -> list[Figure]:
    return [
        near(f"{plant.name}: block relative gain of {y}", gain, target, 0.002)
        for plant, targets in (
            (SHELL, (1.595, 1.573)),
            (FRACTIONATOR, (1.605, 1.623)),
            (BLENDING, (0.827, 0.481)),
        )
        for y, gain, target in zip(
            plant.paths, decouple.block_relative_gains(*linear(plant)), targets, strict=True
        )
    ]


def tank_with_longer_delays() -> list[Figure]:
    matrix, pairing = linear(BLENDING)
    models = {int(u[1]) - 1: model for paths in BLENDING.paths.values() for u, model in paths.items()}
    controllers = {j: predictor_pi(BLENDING, model) for j, model in models.items()}
    filters = decouple.filter_times(models, pairing)
    design = Decoupled(pairing, decouple.decouplers(matrix, pairing), controllers, models, filters)
    omega, name = frequencies(matrix.times, 120), "blending-tank, every dead time +20%"
    longer = matrix.varied(delay=1.2)
    late = small_gain(matrix, design, lambda s: matrix(s) * np.exp(-20 * s)[:, None, None], omega)["output"]
    least = min(test.peak for test in small_gain(matrix, design, longer, omega).values())
    return [
        same("blending-tank: the true plant is stable (continuous)", design.is_stable(matrix, omega), True),
        at_most("blending-tank, both outputs 20 min late: small-gain peak", late.peak, 1, "passes"),
        reported(f"{name}: least small-gain peak (additive, input, output)", least),
        same(f"{name}: stable (continuous)", design.is_stable(longer, omega), True),
    ]


def decoupled(runs: int) -> Study:
    figures: list[Figure] = []
    panels = []
    for row in ROWS:
        plant, published, lines = row.plant, iter(row.published), []
        name = plant.name + (f", {row.error:.0%} wrong" if row.error else "")
        for label, points, targets in (
            ("DSMITH", with_predictor(plant, row.filters), row.predictor),
            ("PI", without_predictor(plant), row.plain),
        ):
            for index, (output, target) in enumerate(zip(plant.paths, targets, strict=True)):
                result = step(plant, points, output, row.error)
                total = ise(plant, result, output)
                figures.append(
                    near(f"{name}: {label}, step in {output}", total, target, published=next(published))
                )
                shown = slice(0, 10_000, 40)
                if index == 0:
                    lines += [
                        Line(
                            f"{label}, {y}",
                            result.time[shown] / 60,
                            result[f"plant.{y}"][shown] - REST,
                            "solid" if y == output else "dashed",
                        )
                        for y in plant.paths
                    ]
        if not row.error:
            panels.append(Panel(name, lines))
            first = next(iter(plant.paths))
            total = ise(plant, step(plant, with_predictor(plant), first), first)
            figures.append(reported(f"{name}: DSMITH with its default TFE, step in {first}", total))
    return Study(
        "Decoupled predictor (DSMITH; Rao and Chidambaram, 2006)",
        "Total ISE of both outputs over 5000 min, for a unit step in one set point, at a 15 s scan. Both schemes use "
        "the same decouplers and the study's reduced models. A wrong plant has every gain and dead time raised, and "
        "every lag lowered, by that share. The true plants use no filter (TFE = 0); the wrong ones use 750 and 900 min "
        "for the column, and 93.2 and 63.3 min for the fractionator.",
        [*figures, *ziegler_nichols(), *relative_gains(), *tank_with_longer_delays()],
        "The predictor wins every row. The study's table reproduces only if each loop's error is divided among its "
        "paths, which the study does not say. **Its 388.54 for the column does not reproduce**: that loop is exactly "
        "a 300 min delay and a 150 min lag, whose ISE is 375. **The wrong fractionator under PI is not unstable**, as "
        "published: it rings and decays. One of the tank's published models has gain 1.588 where the true gain is 6.4; "
        "it is used here as published. The tank passes the small-gain test at +20% delay if that means 20 min on both "
        "outputs. **With every dead time 20% longer it fails that test**, which is only sufficient: the loop is stable.",
        panels,
    )
