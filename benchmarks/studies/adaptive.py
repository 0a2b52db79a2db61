"""The adaptive Smith predictor against a fixed one and a PID, on plants that change."""

import math
from typing import NamedTuple

import numpy as np

from benchmarks.studies.figures import Figure, Study, at_most, between, near
from benchmarks.studies.rig import REST, Keys, auto, integral, loop, run, scenario
from dcsblocks.report.plot import Line, Panel
from plantsim import Result
from plantsim.state import Floats

START, HALF = 500, 250  # seconds: of the square wave, and of its period
LAST_RISE, LOAD_AT = START + 2500, START + 3250
LEARNER = auto("ASMITH", mode="MAN", tdmin="15s", tdmax="35s", window="120s", tpre="10s")
UNFILTERED = 1e9


class Process(NamedTuple):
    name: str
    pid: Keys
    model: Keys
    tm: str


COLUMN = Process(
    "vacuum-column",
    {"k": 2.0, "t1": "30s", "t2": "6.67s"},
    {"mgain": 0.57, "tlg1": "8.6s", "tlg2": "8.6s"},
    "10s",
)
REACTORS = Process(
    "reactors",
    {"k": 0.46, "t1": "13.55s", "t2": "1.18s"},
    {"mgain": 0.9554, "tlg1": "1.568s", "tlg2": "1.568s"},
    "5s",
)
# The change; then the least and most overshoot, and the IAE, of the PID, the fixed and the adaptive predictor.
CASES: list[tuple[Process, str, Keys, list[tuple[float, float, float]]]] = [
    (COLUMN, "Column", {"y.u.delay": "20s"}, [(40.7, 40.7, 50.4), (0, 0, 30.5), (0, 0, 30.0)]),
    (COLUMN, "Column, dead time +10%", {"y.u.delay": "22s"}, [(52, 52, 62), (5, 5, 33), (0, 0, 32)]),
    (COLUMN, "Column, dead time +20%", {"y.u.delay": "24s"}, [(59, 59, 71), (13, 13, 37), (0, 0, 34)]),
    (COLUMN, "Column, dead time +50%", {"y.u.delay": "30s"}, [(98, 98, 131), (35, 35, 56), (0, 0, 40)]),
    (REACTORS, "Reactors", {"flow": 100}, [(3, 5, 31), (0, 3, 25), (0, 0, 25)]),
    (REACTORS, "Reactors, flow +100%", {"flow": 200}, [(3, 5, 31), (0, 3, 25), (0, 0, 25)]),
]


def square_wave(process: Process, block: Keys, change: Keys) -> Result:
    steps: list[Keys] = [
        {"at": f"{START + HALF * n}s", "write": {"C.SP": REST + 1 - n % 2}} for n in range(12)
    ]
    steps += [{"at": f"{START + 500}s", "plant": change}, {"at": f"{LOAD_AT}s", "plant": {"load": 1}}]
    if block["mode"] == "MAN":
        writes = (10, {"C.OP": REST + 1}), (250, {"C.OP": REST}), (START - 1, {"C.MODE": "AUTO"})
        steps += [{"at": f"{at}s", "write": write} for at, write in writes]
    steps.sort(key=lambda step: int(step["at"][:-1]))
    scan, estimates = ("50ms", []) if block["type"] == "PID" else ("1s", ["C.ESTTD", "C.ADOPTED"])
    points = loop(block | {"sp": REST}, 0, 100)
    return run(scenario(points, process.name, scan, f"{LOAD_AT + HALF}s", steps, ["plant.y", *estimates]))


def edge(result: Result, start: float) -> tuple[Floats, Floats]:
    chosen = (result.time >= start) & (result.time <= start + HALF)
    return result.time[chosen] - start, result["plant.y"][chosen] - REST


def compare(
    process: Process, name: str, change: Keys, targets: list[tuple[float, float, float]]
) -> tuple[list[Figure], Panel]:
    learner = LEARNER | {"tm": process.tm}
    blocks = {
        "PID": auto("PID", **process.pid, dratio=UNFILTERED),
        "fixed": learner | process.model | {"td": "20s", "adapt": False, "mode": "AUTO"},
        "adaptive": learner,
    }
    figures, lines, loads = [], [], []
    for (label, block), (least, most, target) in zip(blocks.items(), targets, strict=True):
        result = square_wave(process, block, change)
        time, y = edge(result, LAST_RISE)
        overshoot, iae = round(max(100 * (y.max() - 1), 0), 1), integral(np.abs(y - 1), time)
        figures += [
            between(f"{name}: {label}, overshoot %", overshoot, max(least - 2, 0), most + 2),
            between(
                f"{name}: {label}, IAE",
                iae,
                -math.inf if label == "adaptive" else 0.97 * target,
                1.03 * target,
            ),
        ]
        lines.append(Line(label, time[:: len(y) // HALF], y[:: len(y) // HALF]))
        time, y = edge(result, LOAD_AT)
        loads.append(f"{integral(np.abs(y), time):.3g}")
    delay = 60 * result["C.ESTTD"]
    figures += [
        near(f"{name}: dead time found, s", delay[-1], float(change.get("y.u.delay", "20s")[:-1]), 0.05),
        Figure(f"{name}: unit load, IAE of PID / fixed / adaptive", " / ".join(loads)),
        at_most(f"{name}: models adopted because of the load", np.ptp(result["C.ADOPTED"][LOAD_AT:]), 0),
    ]
    return figures, Panel(name, lines)


def adaptive(runs: int) -> Study:
    rows = [compare(*case) for case in CASES]
    return Study(
        "Adaptive Smith predictor (ASMITH; Alexander and Trahan, 2001)",
        "ASMITH starts with no model and learns one from two steps in MAN. SP then switches by 1% every 250 s for "
        "3000 s, and the plant changes after 500 s. Overshoot and IAE (%·s) are of the last rising edge. A load of 1% "
        "follows. The fixed predictor is ASMITH with the first plant's true model and ADAPT off; the PID has the "
        "study's settings and an unfiltered derivative.",
        [figure for figures, _ in rows for figure in figures],
        "**The study's adaptive figures cannot be reproduced from its text**, and it keeps the dead time fixed, which "
        "is the very thing that changes here. ASMITH departs from it: it estimates the dead time, learns only after a "
        "move, and checks each fit by simulation before adopting it. It also starts from P = 10⁶·I and not 100·I, "
        "because with 100 and moves of 1% it estimated 23 s for a dead time of 20 s.",
        [rows[0][1], rows[3][1]],
        "Time (s)",
    )
