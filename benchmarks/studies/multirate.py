"""The multirate predictor on the mixing tanks: each run identifies its own estimator, then controls with it."""

import numpy as np
from scipy.signal import lfilter

from benchmarks.studies.figures import Study, near
from benchmarks.studies.rig import Keys, auto, run, scenario, sensor, valve
from dcsblocks.report.plot import Line, Panel
from dcsblocks.tuning.identify.multirate import Estimator, fit_estimator
from plantsim import Result
from plantsim.state import Floats

SCAN, DELAY, EVERY = 30, 20, 20  # seconds; scans; scans
PLANT = {
    "model": "mixing-tanks",
    "parameters": {"euler": True, "feed_variance": 0.02},
    "faults": {"y1.noise": 0.01, "y2.noise": 0.1},
}
SENSORS = {"Y1": sensor(0, 0, 200), "Y2": sensor(1, 0, 200)}
SPANS = 200 / 0.5  # of PV over OP
STRUCTURES = {  # published, reference
    "A": ("0.52", 0.466),
    "B": ("0.23", 0.243),
    "C": ("0.25", 0.241),
    "D": ("0.19", 0.217),
    "E": ("0.14", 0.146),
}


def experiment(seed: int, scans: int = 8000) -> tuple[Floats, Floats, Floats]:
    """u, y2 and y1 at each scan of an open-loop test."""
    moves = lfilter([0.024], [1, -0.8], np.random.default_rng(seed).choice([-1, 1], scans + DELAY))
    u = 1 / 7 + moves
    stairs = [[SCAN * (scan + end), float(value)] for scan, value in enumerate(u) for end in (0, 1)]
    case = scenario(SENSORS, PLANT, f"{SCAN}s", f"{SCAN * (len(u) - 1)}s", record=["Y2.PV", "Y1.PV"])
    result = run(case, {"seed": 1_000_000 + seed, "u": {"replay": stairs}})
    return u, result["Y2.PV"], result["Y1.PV"]


def estimators(seed: int) -> dict[str, Estimator | None]:
    u, y2, y1 = experiment(seed)
    first = slice(400 + DELAY)
    sampled = fit_estimator(u, y2, np.where(np.arange(len(u)) % EVERY, np.nan, y1), DELAY)
    return {
        "A": fit_estimator(u[first], None, y1[first], DELAY),
        "B": fit_estimator(u[first], y2[first], y1[first], DELAY),
        "C": sampled,
        "D": None,
        "E": sampled,
    }


def control(structure: str, fit: Estimator | None, seed: int) -> Result:
    block = auto(
        "MRSMITH",
        structure=structure,
        pv="Y1.PV",
        y2="Y2.PV",
        sp=100,
        k=0.004 * SPANS,
        t1="34min",
        td="10min",
    )
    if fit:
        block |= {
            "b1": fit.b1 / SPANS,
            "b2": fit.b2 / SPANS,
            "c1": fit.c1,
            "c2": fit.c2,
            "f1": fit.f1,
            "f2": fit.f2,
        }
    points = {**SENSORS, "C": block, "U": valve(0, "C.OP", 0, 0.5)}
    plant: Keys = {"seed": seed, "y1.sample": 0 if structure in "AB" else SCAN * EVERY}
    return run(scenario(points, PLANT, f"{SCAN}s", f"{1500 * SCAN}s", record=["plant.y1"]), plant)


def multirate(runs: int) -> Study:
    errors: dict[str, list[Floats]] = {structure: [] for structure in STRUCTURES}
    for seed in range(runs):
        for structure, fit in estimators(seed).items():
            errors[structure].append(control(structure, fit, seed)["plant.y1"][501:] - 100)
    figures = [
        near(
            f"Structure {name}, RMSE",
            np.sqrt(np.mean(np.square(errors[name]), axis=1)).mean(),
            target,
            0.2,
            published,
        )
        for name, (published, target) in STRUCTURES.items()
    ]
    time = np.arange(501, 1501, 2) * SCAN / 60
    return Study(
        "Multirate predictor (MRSMITH; Ergon, 2001)",
        f"The mixing tanks under a wandering feed, in kg/m³ over scans 501 to 1500, as the mean of {runs} seeded runs. "
        "Each run fits its own estimator to 400 samples of the analyser. A has no secondary measurement; B adds it; "
        "C, D and E read the analyser only every 10 min.",
        figures,
        "The claims hold: the secondary measurement about halves the error, and sampling the analyser 20 times less "
        "often costs next to nothing. D and E owe their lead to a secondary that equals the product at rest.",
        [Panel("Product less SP", [Line(name, time, errors[name][0][::2]) for name in "ACE"])],
    )
