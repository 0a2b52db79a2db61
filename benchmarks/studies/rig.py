"""Scenarios built from Python values, and the measures taken from their results."""

import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from plantsim import Result, Scenario
from plantsim.state import Floats

CONFIGS = Path(__file__).parents[2] / "configs"
REST = 50.0  # of every linear plant's signals
# Instruments and valves span 1000 units, so that no stable loop meets a limit and gains stay as published.
LOW, HIGH = REST - 500, REST + 500
Keys = dict[str, Any]


def sensor(index: int, low: float = LOW, high: float = HIGH) -> Keys:
    where = {"device": "plant", "address": f"input:{2 * index}"}
    return {"type": "AI", **where, "pveulo": low, "pveuhi": high, "pvclamp": True}


def valve(index: int, op: str, low: float = LOW, high: float = HIGH) -> Keys:
    return {
        "type": "AO",
        "device": "plant",
        "address": f"holding:{2 * index}",
        "rawlo": low,
        "rawhi": high,
        "op": op,
    }


def auto(kind: str, **settings: Any) -> Keys:
    return {"type": kind, "ctlactn": "REVERSE", "mode": "AUTO", **settings}


def loop(block: Keys, low: float = LOW, high: float = HIGH) -> Keys:
    """The controller C between the plant's first output and its first input."""
    return {"Y": sensor(0, low, high), "C": {**block, "pv": "Y.PV"}, "U": valve(0, "C.OP", low, high)}


def minutes(value: float) -> str:
    return f"{value:.9f}min"


def scenario(
    points: Keys | Path,
    plant: str | Keys,
    scan: str,
    duration: str,
    steps: Iterable[Mapping[str, Any]] = (),
    record: Sequence[str] = ("plant.y",),
) -> Scenario:
    """`points` may be a controller file, and `plant` the name of an example."""
    devices = {"plant": {"driver": "modbus", "address": "127.0.0.1:5020"}}
    with TemporaryDirectory() as folder:

        def saved(name: str, **keys: Any) -> str:
            (path := Path(folder, name)).write_text(json.dumps({"format": 1, **keys}))
            return str(path)

        files = {
            "controller": str(points)
            if isinstance(points, Path)
            else saved("controller.yaml", scan=scan, devices=devices, points=points),
            "plant": str(CONFIGS / plant / "plant.yaml")
            if isinstance(plant, str)
            else saved("plant.yaml", **plant),
        }
        return Scenario.from_file(
            saved("test.yaml", **files, duration=duration, steps=list(steps), record=record)
        )


def run(case: Scenario, plant: Keys | None = None, write: Keys | None = None) -> Result:
    result = case.run(plant=plant, write=write)
    if not result.passed:
        raise RuntimeError(f"a study's step was refused: {result.failures[0]}")
    return result


def integral(values: Floats, time: Floats) -> float:
    return float(np.trapezoid(values, time))


def fate(error: Floats) -> str:
    """Whether the last fifth of a response swings clearly less than the second fifth, and within the ranges."""
    _, early, *_, late = (np.abs(part).max() for part in np.array_split(error, 5))
    return "stable" if late < max(0.8 * early, 1e-3) and np.abs(error).max() < HIGH - REST else "diverges"
