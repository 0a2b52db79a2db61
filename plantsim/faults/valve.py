"""From a command to a valve's position: backlash, stiction, rate limit and lag, in that order."""

import math
from typing import Any

import numpy as np

from plantsim.jit import helper
from plantsim.parameter import Parameter

VALVE_FAULTS = {
    "backlash": Parameter(0, "Travel lost at each reversal", low=0),
    "stiction": Parameter(0, "The valve stays until asked to move further than this, then jumps", low=0),
    "rate_limit": Parameter(0, "Most travel in a minute; 0 is off", "/min", low=0),
    "lag": Parameter.time(0, "Lag of the actuator", low=0),
    "stuck": Parameter.flag("The valve stays where it is"),
    "fail": Parameter(math.nan, "Where it goes when the watchdog runs out; NaN holds it", optional=True),
}
_STAGES = ("linked", "slipped", "slewed", "position")  # where the valve stands after each of the four

VALVE = np.dtype([*((name, "f8") for name in (*VALVE_FAULTS, *_STAGES)), ("active", "?")], align=True)


def set_valve(valve: Any, fault: str, value: float, position: float) -> None:
    if not valve["active"] or (fault == "stuck" and value):
        for stage in _STAGES:
            valve[stage] = position
    valve[fault] = value
    valve["active"] = any(valve[name] for name in VALVE_FAULTS if name != "fail")


@helper
def travel(valve: Any, command: float, step: float) -> float:
    """Move the valve to the end of a step. Gives its mean position over the step."""
    if valve["stuck"]:
        return float(valve["position"])
    play = valve["backlash"] / 2
    valve["linked"] = min(max(valve["linked"], command - play), command + play)
    if abs(valve["linked"] - valve["slipped"]) > valve["stiction"]:
        valve["slipped"] = valve["linked"]

    gap, reach = valve["slipped"] - valve["slewed"], valve["rate_limit"] * step / 60
    if reach == 0:
        mean = valve["slewed"] = valve["slipped"]
    elif abs(gap) <= reach:
        valve["slewed"] = valve["slipped"]
        mean = valve["slewed"] - gap * abs(gap) / reach / 2
    else:
        valve["slewed"] += math.copysign(reach, gap)
        mean = valve["slewed"] - math.copysign(reach, gap) / 2

    if valve["lag"] == 0:
        valve["position"] = valve["slewed"]
        return float(mean)
    moved = (valve["position"] - mean) * math.expm1(-step / valve["lag"])
    valve["position"] += moved
    return float(mean - moved * valve["lag"] / step)
