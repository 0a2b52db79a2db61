"""Transfer functions with dead time, exact for inputs held over each step.

A dead time of (whole + part) steps shows an element two values of its input during a step: the older for
`part` of the step, then the newer. So x ← Φ·x + Γolder·u[n − whole − 1] + Γnewer·u[n − whole].
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import expm

from dcsblocks.files.plant import MOST_LAGS
from plantsim.jit import inlined
from plantsim.state import Floats, State

MOST_ORDER = MOST_LAGS + 2
NEGLIGIBLE = 1e-200  # a decay is cut off here, before subnormal numbers slow the arithmetic

ELEMENT = np.dtype(
    [
        ("drive", "i8"),
        ("output", "i8"),
        ("order", "i8"),
        ("whole", "i8"),
        ("back", "i8"),  # how many steps old the input is that feeds straight through
        ("d", "f8"),
        ("carry", "f8"),  # what a change of parameters would have made the output jump by
        ("fade", "f8"),  # the share of it that is left after a step
        ("holder", "i8"),  # the element that keeps this one's share of an unstable mode, or -1
        ("x", "f8", MOST_ORDER),
        ("mode", "f8", MOST_ORDER),  # the state that is the unstable mode alone, with an output of 1
        ("share", "f8", MOST_ORDER),  # share·x is the part of the output that is that mode
        ("c", "f8", MOST_ORDER),
        ("older", "f8", MOST_ORDER),
        ("newer", "f8", MOST_ORDER),
        ("phi", "f8", (MOST_ORDER, MOST_ORDER)),
    ]
)


class Transfer(NamedTuple):
    """From a drive to an output, both by position. The factors are those of a plant file's element."""

    drive: int
    output: int
    gain: float
    lags: tuple[float, ...] = ()
    delay: float = 0.0
    leads: tuple[float, ...] = ()
    unstable: float | None = None
    integrator: float | None = None
    sampled: bool = False  # a bare dead time on a state: the drive is its value at the end of each step


def _realise(transfer: Transfer) -> tuple[Floats, Floats]:
    """The matrix [[0, 0], [B, A]] and the row [D, C], both over the vector (u, x).

    The states are a chain of first-order stages with the gain at its head, so each keeps its meaning and its
    value when a parameter changes.
    """
    stages = [(lag, -1.0) for lag in transfer.lags]
    stages += [(time, pole) for time, pole in ((transfer.unstable, 1.0), (transfer.integrator, 0.0)) if time]
    system = np.zeros((len(stages) + 1, len(stages) + 1))
    passed = np.zeros(len(stages) + 1)
    passed[0] = transfer.gain
    for i, (time, pole) in enumerate(stages, 1):
        system[i] = passed / time
        system[i, i] = pole / time
        passed = np.eye(len(system))[i]
        if i <= len(transfer.leads):
            passed = passed + transfer.leads[i - 1] * system[i]
    return system, passed


def discretise(transfer: Transfer, step: float) -> Any:
    """An ELEMENT at rest. Raises ValueError."""
    system, row = _realise(transfer)
    order = len(system) - 1
    whole, part = divmod(round(transfer.delay / step, 9), 1)
    with np.errstate(all="ignore"):
        first, second = expm(system * part * step), expm(system * (1 - part) * step)
        both = second[1:, 1:] @ first[1:]
    if not np.isfinite(both).all():
        raise ValueError(f"the model grows too fast to simulate in steps of {step:g}s")
    element = np.zeros(1, ELEMENT)[0]
    element["drive"], element["output"], element["order"] = transfer.drive, transfer.output, order
    element["holder"] = -1
    element["whole"], element["back"] = whole, max(1, whole + (part > 0))
    if transfer.sampled:
        element["order"], element["c"][0] = 1, transfer.gain
        element["older"][0], element["newer"][0] = part, 1 - part
        return element
    element["d"], element["c"][:order] = row[0], row[1:]
    element["older"][:order], element["newer"][:order] = both[:, 0], second[1:, 0]
    element["phi"][:order, :order] = both[:, 1:]
    element["fade"] = math.exp(-step / max(transfer.lags, default=1.0))
    if transfer.unstable:
        shifted = system[1:, 1:] - np.eye(order) / transfer.unstable
        left, _, right = np.linalg.svd(shifted)  # the last singular vectors are the pole's eigenvectors
        if abs(seen := row[1:] @ right[-1]) > 1e-12:  # unless a lead cancels the pole
            element["mode"][:order] = right[-1] / seen
            element["share"][:order] = left[:, -1] * seen / (left[:, -1] @ right[-1])
    return element


def join_unstable_modes(elements: Any, transfers: Sequence[Transfer]) -> None:
    """Elements with one output and one unstable pole are one process, and must keep that mode in one state.

    Apart, a load and the input that offsets it would run away in opposite directions until rounding shows.
    """
    holders: dict[tuple[int, float | None], int] = {}
    for i, transfer in enumerate(transfers):
        holder = (
            holders.setdefault((transfer.output, transfer.unstable), i) if elements[i]["mode"].any() else i
        )
        elements[i]["holder"] = -1 if holder == i else holder


def retune(element: Any, new: Any, history: Floats, count: int) -> None:
    """Give an element new coefficients, keeping its state and its present output."""

    def output(of: Any) -> float:
        through = history[of["drive"], (count - of["back"]) % history.shape[1]]
        return float(of["c"] @ element["x"] + of["d"] * through)

    with np.errstate(all="ignore"):
        element["carry"] += output(element) - output(new)
    for field in set(ELEMENT.names or ()) - {"x", "carry"}:
        element[field] = new[field]


@inlined
def step_elements(state: State) -> None:
    """Hold the drives for a step, and add to the outputs what the elements give at its end."""
    history, now = state.history, state.taken[0]
    wrap = history.shape[1] - 1
    for i in range(len(state.drives)):
        history[i, now & wrap] = state.drives[i]
    for k in range(len(state.elements)):
        element = state.elements[k]
        drive, x = element["drive"], element["x"]
        older = history[drive, (now - element["whole"] - 1) & wrap]
        newer = history[drive, (now - element["whole"]) & wrap]
        element["carry"] *= element["fade"] if abs(element["carry"]) > NEGLIGIBLE else 0.0
        y = element["carry"] + element["d"] * history[drive, (now + 1 - element["back"]) & wrap]
        # Φ is lower triangular, so working from the last state to the first needs no copy.
        for i in range(element["order"] - 1, -1, -1):
            total = element["older"][i] * older + element["newer"][i] * newer
            for j in range(i + 1):
                total += element["phi"][i, j] * x[j]
            x[i] = 0.0 if abs(total) < NEGLIGIBLE else total
            y += element["c"][i] * x[i]
        state.outputs[element["output"]] += y
        if element["holder"] >= 0:
            holder, amount = state.elements[element["holder"]], 0.0
            for i in range(element["order"]):
                amount += element["share"][i] * x[i]
            for i in range(MOST_ORDER):
                x[i] -= amount * element["mode"][i]
                holder["x"][i] += amount * holder["mode"][i]
