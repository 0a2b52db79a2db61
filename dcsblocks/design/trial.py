"""The test of a design: a step in each set point, then an equal load at each input, on several plants at once.

The loops are linear, so it works in the frequency domain, where dead times are exact and nothing is compiled.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dcsblocks.design.law import Settings, Strategy, hold
from dcsblocks.design.task import Factors, Task, lag_of, percent
from dcsblocks.tuning.linear import Array, step_response
from dcsblocks.tuning.margins import direction

STEP = 5.0  # percent of span
SETTLED = 0.02  # of the step, or of a larger upset, over the last quarter of the time
ROLLED_OFF = 0.9  # the most loop gain at frequencies too high to follow
BEYOND = 12  # how many of those are tried


class Case(NamedTuple):
    factors: Factors
    late: float = 0.0  # more dead time, in scans
    scored: bool = True  # or else it need only be stable and settle


class Outcome(NamedTuple):
    """For steps of 1%. Responses are by case, by signal, by step and by time; the rest is by case."""

    time: Array
    errors: Array  # PV − SP
    moves: Array  # of the OPs
    stable: Array
    unsettled: Array
    counted: int  # how many of the steps add to the IAE

    @property
    def areas(self) -> Array:
        """The IAE of each response, in %·min."""
        sizes = np.abs(self.errors)
        return np.asarray((sizes.sum(axis=-1) - sizes[..., 0] / 2) * self.time[1] / 60)

    @property
    def iae(self) -> Array:
        """In %·min, for steps of STEP."""
        return np.asarray(STEP * self.areas[..., : self.counted].sum(axis=(1, 2)))

    @property
    def sound(self) -> Array:
        return np.asarray(self.stable & (self.unsettled <= SETTLED))


def in_turn(responses: Array) -> Array:
    """Each step starts from where those before it ended."""
    ends = responses[..., -1:]
    return np.asarray(responses + np.cumsum(ends, axis=-2) - ends)


class Steps:
    """Which way each step goes, how long it lasts, and how far it may move an OP. All strategies get the same."""

    def __init__(self, task: Task, patience: float = 1.0) -> None:
        self.task, self.box = task, task.box or Factors()
        self.ops = np.array([percent(task.plant.inputs[name]) for name in task.inputs])
        self.pvs = np.array([percent(task.plant.outputs[name]) for name in task.outputs])
        setpoints, self.ways = [], np.ones(len(task.inputs))
        for pv, main, row, inputs in zip(self.pvs, task.mains, task.matrix.rows, task.pairing, strict=True):
            rise = 100 - self.ops[main] if row[main].gain > 0 else self.ops[main]
            setpoints.append(1.0 if min(100 - pv, rise) >= min(pv, 100 - rise) / 2 else -1.0)
            for j in inputs:
                self.ways[j] = setpoints[-1] * direction(row[j])
        self.signs = np.array([*setpoints, *-self.ways])  # each load undoes its input's part in the step
        # Designs for a matrix are published, and so compared, on set points alone.
        self.counted = len(setpoints) if len(setpoints) > 1 and not task.box else len(self.signs)
        paths = [path for row in task.matrix.rows for path in row if path.terms]
        lag = max(map(lag_of, paths)) * self.box.lag
        delay = (
            max(term.delay + abs(sum(term.leads)) for path in paths for term in path.terms) * self.box.delay
        )
        # A controller that suits the highest gain is slower at the lowest by the square of the factor.
        time = 8 * lag * self.box.gain + (delay + 2 * task.scan) * (20 + 4 * self.box.gain**2)
        self.duration = patience * time * (1 if task.settles else 2.5)

    @cached_property
    def reach(self) -> Array:
        """How far each OP may go for a step of 1%: to its limit at STEP, or as far as the process needs."""
        task, room = self.task, np.where(self.ways > 0, 100 - self.ops, self.ops)
        if any(path.integrators for path in task.paths):
            return np.maximum(room / STEP, 10.0)
        needed = np.abs(np.linalg.pinv(task.matrix.gains)).sum(axis=1)
        forcing = np.clip(max(0.7 * lag_of(path) / (path.delay + task.scan) for path in task.paths), 3, 12)
        return np.asarray(np.max([room / STEP, forcing * needed, 1.1 * (needed * self.box.gain + 1)], axis=0))


class Trial:
    def __init__(self, strategy: Strategy, steps: Steps, cases: Sequence[Case], finer: int = 1) -> None:
        task, self.strategy, self.steps, self.cases = strategy.task, strategy, steps, cases
        self.scored = np.array([case.scored for case in cases])
        wanted = 2 ** math.ceil(math.log2(np.clip(3 * steps.duration / task.pace, 512, 2048)))
        self.points = min(finer * wanted, int(steps.duration / task.scan))
        line = _line(steps.duration, self.points)
        beyond = 1j * np.geomspace(line[-1].imag, np.pi / task.scan, BEYOND)
        self.s = np.concatenate([line, beyond, [40 / task.scan]])  # the last gives the first scan's move
        self.held = hold(self.s, task.scan)
        matrix = task.rows(strategy.measured)
        self.plants = np.array(
            [
                np.moveaxis(matrix.varied(*case.factors)(self.s), 0, -1)
                * np.exp(-self.s * case.late * task.scan)
                for case in cases
            ]
        )
        self.poles = sum(len({time for path in row for time in path.unstable}) for row in task.matrix.rows)

    def __call__(self, settings: Settings) -> Outcome:
        forward, feedback, inner = self.strategy.law(settings, self.s)
        inputs, loops, points = *forward.shape[:2], self.points
        unit = np.eye(inputs)[..., None]
        inverse, determinant = _inverted(unit + _product(feedback, self.plants))
        applied = np.concatenate([_product(inverse, forward), inverse], axis=2)  # OP plus load
        signals = np.concatenate([_product(self.plants[:, :loops], applied), applied], axis=1)
        time, values = step_response(lambda _: signals[..., : points + 1].T, self.steps.duration, points)
        values = values.T
        values[:, loops:, :loops, 0] = (forward[..., -1] / self.held[-1]).real
        values[:, loops:, loops:, 0] = unit[..., 0]
        values = (values - np.eye(loops + inputs)[..., None]) * self.steps.signs[:, None]
        sizes = np.abs(values[:, :loops])
        left = sizes[..., points * 3 // 4 :].max(axis=-1) / np.maximum(
            sizes[..., : points // 4].max(axis=-1), 1
        )
        stable = self._stable(determinant * inner)
        return Outcome(
            time, values[:, :loops], values[:, loops:], stable, left.max(axis=(1, 2)), self.steps.counted
        )

    def _stable(self, characteristic: Array) -> Array:
        """Nyquist's test along the transform's own line. A pole between it and the axis shows as not settling."""
        line = characteristic[:, : self.points + 1]
        turns = np.angle(line[:, 1:] * line[:, :-1].conj()).sum(axis=1) - np.angle(line[:, -1])
        high = slice(self.points * 3 // 4, -1)
        rolled_off = np.abs((characteristic[:, high] - 1) / self.held[high]).max(axis=1) < ROLLED_OFF
        return np.asarray(rolled_off & (np.round(turns / np.pi) == self.poles))

    def strain(self, outcome: Outcome) -> float:
        """The largest move of an OP, as a share of its reach."""
        return float(
            (np.abs(in_turn(outcome.moves[self.scored])).max(axis=(0, 2, 3)) / self.steps.reach).max()
        )


def _line(duration: float, points: int) -> Array:
    """The values of s that `step_response` asks for, so that the plants are evaluated only once."""
    asked = []

    def note(s: Array) -> Array:
        asked.append(s)
        return s

    step_response(note, duration, points)
    return asked[0]


def _product(left: Array, right: Array) -> Array:
    """Of matrices whose last axis is s."""
    terms = [left[..., :, k, None, :] * right[..., None, k, :, :] for k in range(left.shape[-2])]
    return sum(terms[1:], terms[0])


def _inverted(matrices: Array) -> tuple[Array, Array]:
    """The inverses and the determinants, by Gauss-Jordan elimination over all cases and frequencies at once."""
    inverse, determinant = matrices.copy(), np.ones_like(matrices[:, 0, 0])
    for k in range(matrices.shape[1]):
        pivot, column = inverse[:, k, k].copy(), inverse[:, :, k].copy()
        determinant *= pivot
        inverse[:, :, k], inverse[:, k, k], column[:, k] = 0, 1, 0
        inverse[:, k] /= pivot[:, None]
        inverse -= column[:, :, None] * inverse[:, None, k]
    return inverse, determinant
