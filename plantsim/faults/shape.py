"""An input that moves by itself."""

import math
from typing import Any

import numpy as np

from plantsim.chance import LOADS, bits, normal
from plantsim.faults.shape_text import Shape
from plantsim.jit import helper
from plantsim.state import SLACK, Floats

STILL, POINTS, SINE, PRBS, NOISE = range(5)
_WAVES = {"sine": SINE, "prbs": PRBS, "noise": NOISE}
PRBS_LENGTH = 2**15 - 1

SHAPE = np.dtype(
    [
        ("kind", "i8"),
        ("began", "i8"),  # a step number
        ("centre", "f8"),
        ("size", "f8"),
        ("time", "f8"),  # the period, hold or filter
        ("offset", "f8"),  # of noise
        ("register", "i8"),  # of a PRBS
        ("shifts", "i8"),
        ("row", "i8"),  # of the table: the last point that has been passed
        ("last", "i8"),
    ]
)


def begin(shapes: Any, table: Floats, i: int, shape: Shape, present: float, taken: int) -> Floats:
    """Start input i on a shape. Gives the new table, less the rows that no shape needs any more."""
    # A wave that replaces a wave keeps its centre, so that changing its size does not shift the load.
    centre = shapes[i]["centre"] if shapes[i]["kind"] > POINTS else present
    points = ((0.0, present), (shape.time, shape.size)) if shape.kind == "ramp" else shape.points
    shapes[i] = (_WAVES.get(shape.kind, POINTS), taken, centre, shape.size, shape.time, 0, 0, 0, 0, 0)
    parts, rows = [np.zeros((0, 2))], 0
    for j in np.flatnonzero(shapes["kind"] == POINTS):
        parts.append(np.array(points, float) if j == i else table[shapes[j]["row"] : shapes[j]["last"] + 1])
        shapes[j]["row"], rows = rows, rows + len(parts[-1])
        shapes[j]["last"] = rows - 1
    return np.concatenate(parts)


@helper
def follow(shape: Any, table: Floats, index: int, seed: int, taken: int, step: float) -> float:
    """The input after `taken` steps. Call it once for each step, from the one it began at."""
    elapsed = (taken - shape["began"]) * step
    if shape["kind"] == POINTS:
        return _between_points(shape, table, elapsed, SLACK * step)
    if shape["kind"] == SINE:
        return float(shape["centre"] + shape["size"] * math.sin(2 * math.pi * elapsed / shape["time"]))
    if shape["kind"] == PRBS:
        if shape["register"] == 0:
            shape["register"] = 1 + bits(seed, LOADS + index, 0) % PRBS_LENGTH
        holds = int((elapsed + SLACK * step) / shape["time"])
        if holds > shape["shifts"]:
            register = shape["register"]  # x¹⁵ + x¹⁴ + 1
            shape["register"] = (register << 1 | (register >> 14 ^ register >> 13) & 1) & PRBS_LENGTH
            shape["shifts"] = holds
        return float(shape["centre"] + shape["size"] * (2 * (shape["register"] & 1) - 1))
    if elapsed > 0:
        # The Ornstein-Uhlenbeck process, sampled exactly: its variance does not depend on the step.
        kept = math.exp(-step / shape["time"]) if shape["time"] else 0.0
        shape["offset"] = kept * shape["offset"] + math.sqrt(1 - kept**2) * normal(seed, LOADS + index, taken)
    return float(shape["centre"] + shape["size"] * shape["offset"])


@helper
def _between_points(shape: Any, table: Floats, elapsed: float, slack: float) -> float:
    while shape["row"] < shape["last"] and table[shape["row"] + 1, 0] <= elapsed + slack:
        shape["row"] += 1
    row = shape["row"]
    if row == shape["last"] or elapsed <= table[row, 0]:
        return float(table[row, 1])
    share = (elapsed - table[row, 0]) / (table[row + 1, 0] - table[row, 0])
    return float(table[row, 1] + share * (table[row + 1, 1] - table[row, 1]))
