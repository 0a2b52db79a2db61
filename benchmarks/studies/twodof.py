"""The two-degree-of-freedom controller on e^(−0.5s)/(s − 1)."""

import math
from dataclasses import replace

import numpy as np

from benchmarks.studies.figures import Figure, Study, at_most, near, same
from benchmarks.studies.rig import REST, auto, fate, integral, loop, run, scenario
from dcsblocks.report.plot import Line, Panel
from dcsblocks.tuning.linear import Path, Term
from dcsblocks.tuning.simulate import simulate
from dcsblocks.tuning.twodof import load_controller
from plantsim import Scenario

UNSTABLE = Term(-1, (-1,), 0.5)
UNIT_LOAD = {"load": 1}
SETTINGS = [
    ("Unstable", UNSTABLE, (2.6483, 2.4669, 0.2185)),
    ("Stable", Term(1, (1,), 0.5), (1.8523, 0.9602, 0.1470)),
    ("Integrating", Term(1, (), 0.5, integrators=1), (2.1997, 1.5068, 0.1831)),
]


def designed(lam: float) -> Scenario:
    pid = load_controller(UNSTABLE, lam)
    model = {"process": "UNSTABLE", "mgain": 1, "tlg1": "1s", "td": "0.5s", "tcs": "0.5s"}
    block = auto("TWODOF", **model, k=pid.k, t1=f"{pid.t1}s", t2=f"{pid.t2}s")
    return scenario(loop(block), "unstable", "10ms", "100s")


def continuous_ise(lam: float) -> float:
    return simulate(Path((UNSTABLE,)), replace(load_controller(UNSTABLE, lam), ratio=math.inf)).load_ise


def two_degrees(runs: int) -> Study:
    figures: list[Figure] = []
    for kind, model, targets in SETTINGS:
        pid = load_controller(model, 0.4)
        for name, value, target in zip(("K", "T1", "T2"), (pid.k, pid.t1, pid.t2), targets, strict=True):
            figures.append(near(f"{kind}: {name}", value, target, 0.001, str(target) * (model is UNSTABLE)))
    step, load = run(designed(0.4), write={"C.SP": REST + 1}), run(designed(0.4), UNIT_LOAD)
    time, followed, upset = step.time, step["plant.y"] - REST, load["plant.y"] - REST
    ideal = 1 - np.exp(-np.maximum(time - 0.5, 0) / 0.5)
    figures += [
        at_most("Set-point response less 1 − e^(−(t − 0.5)/0.5)", np.abs(followed - ideal).max(), 0.02),
        near("Unit load ISE", integral(upset**2, time), 0.565),
        near("Unit load ISE (continuous)", continuous_ise(0.4), 0.522),
        near("Unit load ISE, λ = 0.34 (continuous)", continuous_ise(0.34), 0.458, published="0.4662"),
    ]
    for lam, error, expected in (
        (0.4, -0.1, "stable"),
        (0.4, 0.1, "stable"),
        (0.4, 0.3, "diverges"),
        (0.9, 0.3, "stable"),
    ):
        result = run(designed(lam), {"y.u.delay": 0.5 * (1 + error)} | UNIT_LOAD)
        figures.append(same(f"Dead time {error:+.0%}, λ = {lam}", fate(result["plant.y"] - REST), expected))
    shown = slice(0, 800, 4)
    return Study(
        "Unstable and integrating processes (TWODOF; Zhang, Gu, Wang and Xu, 2004)",
        "Gain 1, time constant 1 s, dead time 0.5 s, TCS 0.5 s and λ = 0.4 s, at a 10 ms scan. Rows marked continuous "
        "are computed in the frequency domain, with an unfiltered derivative.",
        figures,
        "The settings and the set-point response reproduce. The published ISE of 0.4662 is 2% above the one computed "
        "here, and **a real controller does not reach the continuous figures**: the scan and the derivative's filter "
        "add 8%. At λ = 0.4 the loop is lost with 30% more dead time.",
        [
            Panel(
                "PV",
                [
                    Line("Unit step in SP", time[shown], followed[shown]),
                    Line("Unit load", time[shown], upset[shown]),
                ],
            )
        ],
        "Time (s)",
    )
