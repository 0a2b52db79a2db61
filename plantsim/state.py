"""Everything a simulation remembers, as arrays that compiled code can take.

wire → commands → actuate → inputs → react → drives → elements → outputs → sense → readings → wire
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


class State(NamedTuple):
    step: float  # seconds
    taken: NDArray[np.int64]  # [steps so far]

    commands: Floats  # the inputs as written, and as read back
    inputs: Floats  # the inputs as the process feels them
    outputs: Floats  # the true outputs
    readings: Floats  # the outputs as the instruments report them
    rest_inputs: Floats  # the operating point
    rest_outputs: Floats

    process: int  # selects the nonlinear part
    constants: Floats  # its parameters, in the order they are declared
    internals: Floats  # its own states

    drives: Floats  # what feeds the linear elements; zero at rest
    history: Floats  # [drive, step number modulo a power of two]
    elements: NDArray[Any]  # of linear.ELEMENT
