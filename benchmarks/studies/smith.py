"""The Smith predictor, its inverse-response compensator, and the Robust Smith predictor."""

from itertools import product

import numpy as np

from benchmarks.studies.figures import Figure, Study, at_most, near, reported, same
from benchmarks.studies.rig import REST, Keys, auto, fate, integral, loop, minutes, run, scenario
from dcsblocks.report.plot import Line, Panel
from plantsim import Result, Scenario

MODEL = {"mgain": 0.3, "tlg1": "3min", "td": "6min", "k": 5, "t1": "3min"}
PID = auto("PID", k=1.3, t1="3.5min", t2="0.35min")
SMITH = auto("SMITH", **MODEL)
ROBUST = auto("RSMITH", **MODEL, ek=0.7, et1="6min", et2="2min")
SHORT_T2 = ROBUST | {"et2": "0.6min"}
# Each is where a Nelder-Mead search for the least worst IAE on the 27 plants ended.
SEARCHED_ROBUST = ROBUST | {"k": 1.47, "t1": "5.12min", "ek": 0.821, "et1": "6.73min", "et2": "2.02min"}
SEARCHED_PID = auto("PID", k=0.824, t1="6.18min", t2="2.09min")
HEADER = {
    "model": "transfer_matrix",
    "inputs": {"u": {"value": REST}, "load": {}},
    "outputs": {"y": {"value": REST}},
    "elements": [
        {"from": name, "to": "y", "gain": 0.3, "lags": ["3min"], "delay": "6min"} for name in ("u", "load")
    ],
}
PLANTS = list(product((0.1, 0.3, 0.9), (1.5, 3, 6), (3, 6, 12)))


def header(points: Keys, step_at: int, load_at: int, duration: int) -> Scenario:
    steps: list[Keys] = [
        {"at": minutes(step_at), "write": {"C.SP": REST + 5}},
        {"at": minutes(load_at), "plant": {"load": -5}},
    ]
    return scenario(points, HEADER, "1s", minutes(duration), steps, ["plant.y", "C.SP"])


def on(case: Scenario, gain: float, lag: float, delay: float) -> Result:
    values = {"gain": gain, "lag1": 60 * lag, "delay": 60 * delay}
    return run(case, {f"y.{source}.{name}": values[name] for source in ("u", "load") for name in values})


def iae(result: Result) -> float:
    return integral(np.abs(result["C.SP"] - result["plant.y"]), result.time / 60)


def worst_iae(block: Keys) -> float:
    case = header(loop(block), 0, 300, 600)
    return max(iae(on(case, *plant)) for plant in PLANTS)


def settled(block: Keys) -> int:
    case = header(loop(block), 5, 70, 3000)
    return sum(bool(np.abs(on(case, *plant)["plant.y"][-1800:] - REST - 5).max() < 0.05) for plant in PLANTS)


def wired() -> Keys:
    """The Robust Smith predictor from ordinary blocks, as in the fuel-gas example."""
    points = loop(auto("PID", k=5, t1="3min"))
    hold = {"track": "E.NOTCTL"}
    error = auto("PID", ctlactn="DIRECT", ctleqn="EQA", mode="CAS", k=0.7, t1="6min", t2="2min", op=50)
    return points | {
        "C": points["C"] | {"pv": "MODEL.PV"},
        "E": error | {"pv": "Y.PV", "sp": "LATE.PV", "track": "C.NOTCTL"},
        "MODEL": {"type": "LEADLAG", "input": "C.OP", "c": 3, "tlg1": "3min", "trackval": "Y.PV", **hold},
        "LATE": {"type": "DEADTIME", "input": "MODEL.PV", "td": "6min", **hold},
        "SUM": {"type": "SUMMER", "x1": "C.OP", "x2": "E.OP", "k2": -1, "b": 50},
        "U": points["U"] | {"op": "SUM.OP"},
    }


def inverse_response(runs: int) -> Study:
    compensated = auto("SMITH", mgain=1, tlg1="2min", tlg2="5min", tld="-3min", td=0, tinv="6min")
    figures, lines = [], []
    for label, block, gain, expected in (
        ("Plain", auto("PID"), 2.27, "stable"),
        ("Plain", auto("PID"), 2.4, "diverges"),
        ("Compensated", compensated, 2.4, "stable"),
        ("Compensated", compensated, 10, "stable"),
        ("Compensated", compensated, 50, "stable"),
    ):
        case = scenario(loop(block | {"k": gain}), "inverse-response", "1s", "300min")
        result = run(case, write={"C.SP": REST + 1})
        y = result["plant.y"] - REST
        figures.append(same(f"{label}, K = {gain}", fate(y - gain / (1 + gain)), expected))
        if gain == 2.4:
            lines.append(Line(label, result.time[:3600] / 60, y[:3600]))
    return Study(
        "Inverse response (SMITH)",
        "Proportional control of (1 − 3s)/((2s + 1)(5s + 1)), plain and with the compensator at TINV = 6 min. "
        "The plain loop's limit is K = 7/3; the rows lie 3% to either side of it.",
        figures,
        "The compensator keeps the loop stable, but PV still starts the wrong way: no controller can prevent that.",
        [Panel("PV at K = 2.4", lines)],
    )


def sine_load() -> list[Figure]:
    figures = []
    for unit, period in (("s", 2 * np.pi), ("min", 120 * np.pi)):
        for label, block in (("PID", PID), ("Smith", SMITH), ("Robust Smith", ROBUST)):
            case = scenario(loop(block), HEADER, "1s", "600min")
            plant = {"y.u.gain": 0.6, "y.load.gain": 0.6, "load": {"sine": 1, "period": period}}
            swing = np.abs(run(case, plant)["plant.y"][-3600:] - REST).max()
            figures.append(
                reported(f"1% sine load of 1 rad/{unit}, gain 0.6: {label}, last hour's peak", swing)
            )
    return figures


def robust_smith(runs: int) -> Study:
    figures, panels = [], []
    for plant, robust, targets, peak in (
        ((0.3, 3, 6), ROBUST, (75.9, 52.0, 80.2), 5.0),
        ((1.0, 3, 6), ROBUST, (None, None, 166.6), 15.85),
        ((0.6, 1, 10), SHORT_T2, (None, None, 179.7), 12.33),
    ):
        name, lines = "Plant {:g}, {:g}, {:g}".format(*plant), []
        for label, block, target in zip(
            ("PID", "Smith", "Robust Smith"), (PID, SMITH, robust), targets, strict=True
        ):
            result = on(header(loop(block), 5, 70, 150), *plant)
            y = result["plant.y"] - REST
            if target:
                figures.append(near(f"{name}: {label}, IAE", iae(result), target))
            else:
                longer = on(header(loop(block), 5, 70, 1500), *plant)["plant.y"]
                figures.append(same(f"{name}: {label}", fate(longer - REST - 5), "diverges"))
            lines.append(Line(label, result.time[::20] / 60, np.where(np.abs(y) < 25, y, np.nan)[::20]))
        figures.append(near(f"{name}: Robust Smith, peak", y.max(), peak))
        panels.append(Panel(name, lines))
    apart = max(
        np.abs(
            np.subtract(
                *(on(header(points, 5, 70, 150), *plant)["plant.y"] for points in (loop(ROBUST), wired()))
            )
        ).max()
        for plant in ((0.3, 3, 6), (1.0, 3, 6))
    )
    figures += [
        at_most("RSMITH less the wired form, largest difference in PV (1% of the step is 0.05)", apart, 0.05),
        same("Of 27 plants, Robust Smith settles on", settled(ROBUST), 27),
        same("Of 27 plants, Smith settles on", settled(SMITH), 17),
        near("Worst IAE of the 27: Robust Smith", worst_iae(ROBUST), 573),
        near("The same with ET2 = ET1/10", worst_iae(SHORT_T2), 776),
        near(
            "The same with K 1.47, T1 5.12, EK 0.821, ET1 6.73, ET2 2.02, found by search",
            worst_iae(SEARCHED_ROBUST),
            403,
        ),
        near("A plain PID with K 0.824, T1 6.18, T2 2.09, found by search", worst_iae(SEARCHED_PID), 411),
        *sine_load(),
    ]
    return Study(
        "Robust Smith predictor (RSMITH; Janchookiat, 2002)",
        "A plant is its gain, lag and dead time in minutes, and the model is always 0.3, 3, 6. SP rises 5% at 5 min "
        "and a load of −5% comes at 70 min; IAE is in %·min over 150 min. The third plant uses ET2 = 0.6 min. The 27 "
        "plants are every mix of gain 0.1, 0.3, 0.9, lag 1.5, 3, 6 and dead time 3, 6, 12; their worst IAE is over "
        "600 min, with the step at 0 and the load at 300 min.",
        figures,
        "The robust form does survive model errors that defeat the other two. It is the worst of the three when the "
        "model is right, and at gain 1.0 PV goes three times as far as it was asked to. **The advice to keep ET2 "
        "under ET1/10 does not hold in general**: it makes the worst of the 27 worse. A plain PID tuned for the same "
        "27 plants does nearly as well as the best robust settings. The sine load is printed as 1 rad/s, which the "
        "3 min lag all but removes; per minute is the likelier meaning, so both are shown.",
        panels,
    )
