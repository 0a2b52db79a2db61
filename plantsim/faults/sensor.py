"""From a true value to a reading: errors, then sampling, then outright failure."""

import math
from typing import Any

import numpy as np

from plantsim.chance import SENSORS, normal
from plantsim.jit import helper
from plantsim.parameter import Parameter
from plantsim.state import SLACK

BEYOND = 0.25  # of the span: 0 mA and 24 mA on a 4-20 mA loop
HIGH = 1

SENSOR_FAULTS = {
    "noise": Parameter(0, "Standard deviation of white noise", low=0),
    "bias": Parameter(0, "Added to the reading"),
    "drift": Parameter(0, "Error gained in each minute since this was set", "/min"),
    "sample": Parameter.time(0, "Time between samples, with the reading held; 0 is continuous", low=0),
    "frozen": Parameter.flag("The reading stands still"),
    "out_of_range": Parameter.choice(("none", "high", "low"), "A quarter of the span beyond the range"),
    "bad": Parameter.flag("The reading has bad quality"),
}

SENSOR = np.dtype(
    [
        *((name, "f8") for name in SENSOR_FAULTS),
        ("active", "?"),
        ("low", "f8"),
        ("high", "f8"),
        ("held", "f8"),
        ("since", "f8"),  # when the drift began
        ("due", "f8"),  # when the next sample is
        ("samples", "i8"),
        ("counter", "i8"),  # the output that shows `samples`, or -1
    ],
    align=True,
)


def set_sensor(sensor: Any, fault: str, value: float, true: float, now: float) -> None:
    if not sensor["active"]:
        sensor["held"] = true
    if value != sensor[fault] and fault in ("drift", "sample"):
        sensor["since" if fault == "drift" else "due"] = now
    sensor[fault] = value
    sensor["active"] = sensor["counter"] >= 0 or any(sensor[name] for name in SENSOR_FAULTS)


@helper
def measure(sensor: Any, true: float, index: int, seed: int, taken: int, step: float) -> float:
    """The reading after `taken` steps, or NaN if it is bad. Asking twice changes nothing."""
    now, period = taken * step, sensor["sample"]
    late = now + SLACK * step - sensor["due"]
    fresh = period == 0 or late >= 0
    if fresh and period > 0:
        sensor["due"] += period * (late // period + 1)
    if fresh and not sensor["frozen"]:
        sensor["held"] = true + sensor["bias"] + sensor["drift"] * (now - sensor["since"]) / 60
        if sensor["noise"]:
            sensor["held"] += sensor["noise"] * normal(seed, SENSORS + index, taken)
        if period > 0 and not sensor["bad"]:
            sensor["samples"] += 1
    if sensor["bad"]:
        return math.nan
    if sensor["out_of_range"]:
        beyond = BEYOND * (sensor["high"] - sensor["low"])
        return float(sensor["high"] + beyond if sensor["out_of_range"] == HIGH else sensor["low"] - beyond)
    return float(sensor["held"])
