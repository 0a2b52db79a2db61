"""Everything a simulation remembers, as arrays that compiled code can take.

wire → commands → actuate → inputs → react → drives → elements → outputs → sense → readings → wire
"""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
SLACK = 1e-6  # of a step: two times as near as this are the same time


class Link(IntEnum):
    UP = 0
    DOWN = 1
    SLOW = 2
    SILENT = 3
    EXCEPTIONS = 4


class State(NamedTuple):
    step: float  # seconds
    taken: NDArray[np.int64]  # [steps so far]

    commands: Floats  # the inputs as written, and as read back
    inputs: Floats  # the inputs as the process feels them
    outputs: Floats  # the true outputs
    readings: Floats  # the outputs as the instruments report them; NaN is bad quality
    rest_inputs: Floats  # the operating point
    rest_outputs: Floats

    process: int  # selects the nonlinear part
    constants: Floats  # its parameters, in the order they are declared
    internals: Floats  # its own states

    drives: Floats  # what feeds the linear elements; zero at rest
    history: Floats  # [drive, step number modulo a power of two]
    elements: NDArray[Any]  # of linear.ELEMENT

    general: NDArray[Any]  # one record: settings.GENERAL, and the step at which the controller was `heard`
    sensors: NDArray[Any]  # of sensor.SENSOR, by output
    valves: NDArray[Any]  # of valve.VALVE, by input
    shapes: NDArray[Any]  # of shape.SHAPE, by input
    table: Floats  # [row, time or value]: the points of every ramp and replay
