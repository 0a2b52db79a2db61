"""Two refinery loops for which only a verdict was published: this project's models give their own figures."""

import numpy as np

from benchmarks.studies.figures import Figure, Study, reported
from benchmarks.studies.rig import CONFIGS, Keys, auto, integral, run, scenario, sensor, valve
from benchmarks.studies.smith import PID, ROBUST, SMITH
from dcsblocks.report.plot import Line, Panel
from plantsim import Result, Scenario

HEADER_LOADS: dict[str, Keys] = {
    "Demand steps by 5%": {"demand": 75},
    "Demand wanders (2%, 30 min)": {"demand": {"noise": 2, "filter": "30min"}},
}
# Set point and dead time. The absorber's gain is in proportion to the H2S.
ABSORBER_CASES = [(250, "5min"), (150, "5min"), (350, "7min")]
ABSORBER_CONTROLLERS: dict[str, Keys] = {
    "Smith": {},
    "nonlinear PI": {"HS1.SELXINP": 2},
    "Smith with derivative": {"AC1.K": 1.45, "AC1.T1": 6.54, "AC1.T2": 1.43},
    "nonlinear PID": {"HS1.SELXINP": 2, "AC2.K": 0.499, "AC2.T1": 7.38, "AC2.T2": 3.22, "AC2.NLGAIN": 0.459},
}


def fuel_gas(runs: int) -> Study:
    figures, lines = [], []
    for load, plant in HEADER_LOADS.items():
        errors = {}
        for label, block in (("PID", PID), ("Smith", SMITH), ("Robust Smith", ROBUST)):
            points = {
                "PT": sensor(0, 0, 6),
                "PC": block | {"pv": "PT.PV", "sp": 3},
                "FT": sensor(1, 0, 100),
                "FC": auto("PID", mode="CAS", pv="FT.PV", sp="PC.OP", k=0.4, t1="5s"),
                "FV": valve(0, "FC.OP", 0, 100),
            }
            stepped = plant["demand"] == 75
            result = run(
                scenario(points, "fuel-gas", "1s", "2h" if stepped else "100h", record=["plant.pressure"]),
                plant,
            )
            errors[label] = 1000 * np.abs(result["plant.pressure"] - 3).mean()
            change = f" ({errors[label] / errors['PID'] - 1:+.0%})" * (label != "PID")
            figures.append(
                Figure(
                    f"{load}: {label}", f"{errors[label]:.1f}{change}", published="−32%" * (label == "Smith")
                )
            )
            if stepped:
                lines.append(Line(label, result.time[::20] / 60, result["plant.pressure"][::20]))
    return Study(
        "Fuel-gas header",
        "Mean pressure deviation in mbar, with the settings above over the LPG flow loop and no flare: for 2 h after "
        "a step, and over 100 h of one seeded random load. The refinery's own loads are unknown.",
        figures,
        "On this model the Smith predictor cuts the deviation by about a third after a step, which is near the refinery's "
        "figure by coincidence: under a wandering load the gain is about a tenth. **The robust form is worse than the "
        "PID when its model is right.**",
        [Panel("Pressure (bar)", lines)],
    )


def absorber_case(sp: float, delay: str) -> Scenario:
    """From rest at this set point, the inlet H2S rises 40% and later returns."""
    steps: list[Keys] = [
        {"at": 0, "plant": {"delay": delay, "inlet_h2s": 100 * sp}, "write": {"AC1.SP": sp}},
        {"at": "200min", "plant": {"inlet_h2s": 140 * sp}},
        {"at": "350min", "plant": {"inlet_h2s": 100 * sp}},
    ]
    controller = CONFIGS / "adip-absorber" / "controller.yaml"
    return scenario(controller, "adip-absorber", "1s", "500min", steps, ["plant.h2s"])


def absorber_iae(result: Result, sp: float) -> float:
    return integral(np.abs(result["plant.h2s"][12_000:] - sp), result.time[12_000:] / 60)


def absorber(runs: int) -> Study:
    figures, lines = [], []
    for sp, delay in ABSORBER_CASES:
        case = absorber_case(sp, delay)
        for label, settings in ABSORBER_CONTROLLERS.items():
            result = run(case, write=settings)
            name, h2s = f"{sp} ppm, dead time {delay}: {label}", result["plant.h2s"][12_000:]
            figures += [
                reported(f"{name}, IAE", absorber_iae(result, sp)),
                reported(
                    f"{name}, largest error",
                    np.abs(h2s - sp).max(),
                    "about 50" * (label == "Smith" and sp == 250),
                ),
            ]
            if sp == 250:
                lines.append(Line(label, np.arange(len(h2s))[::60] / 60, h2s[::60]))
    return Study(
        "ADIP absorber",
        "The example as shipped, with its switch in each position. The inlet H2S rises 40% and returns 150 min later; "
        "errors are in ppm and IAE in ppm·min. Both controllers were tuned by the same search, for the least summed "
        "IAE over these three cases, each divided by its set point. The example has no derivative action; the rows "
        "with it come from the same search, and presume an analyser without noise.",
        figures,
        "**The predictor's reported lead holds only in part.** Without derivative action it has the smaller peak at 150 "
        "and 250 ppm but 5% more IAE, and about half the IAE in the hardest case. With derivative action the nonlinear "
        "PID has the least IAE in all three: the dead time is only a third of the lag. The plant's loads and process "
        "gain are unpublished, so its ±50 ppm cannot be checked.",
        [Panel("H2S (ppm)", lines)],
    )
