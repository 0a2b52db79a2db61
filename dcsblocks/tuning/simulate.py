"""A stable PID loop's response to a unit set-point step, and to a unit load at the process input."""

import math
from typing import NamedTuple

import numpy as np

from dcsblocks.tuning.linear import Array, Path, step_response
from dcsblocks.tuning.pid import Pid

POINTS = 16384


class Responses(NamedTuple):
    time: Array
    setpoint: Array
    load: Array
    final: float  # of the set-point response
    offset: bool  # the controller does not integrate, so an error can remain
    settled: bool

    @property
    def overshoot(self) -> float:
        """As a share of the final value."""
        return max(round(float((self.setpoint / self.final).max()) - 1, 4), 0.0)

    @property
    def rise(self) -> float:
        """From 10% to 90% of the final value; infinite if it never gets there."""
        reached = np.maximum.accumulate(self.setpoint / self.final)
        start, end = (self.time[np.argmax(reached >= level)] for level in (0.1, 0.9))
        return float(end - start) if reached[-1] >= 0.9 else math.inf

    @property
    def iae(self) -> float:
        return self._integral(np.abs(1 - self.setpoint), abs(self.final - 1) > 1e-6)

    @property
    def load_iae(self) -> float:
        return self._integral(np.abs(self.load), self.offset)

    @property
    def load_ise(self) -> float:
        return self._integral(self.load**2, self.offset)

    @property
    def load_peak(self) -> float:
        return float(np.abs(self.load).max())

    def _integral(self, values: Array, endless: bool) -> float:
        return math.inf if endless or not self.settled else float(np.trapezoid(values, self.time))


def simulate(path: Path, pid: Pid) -> Responses:
    """Continuous, without limits, with the derivative on PV. It runs until both responses have settled."""

    def closed(s: Array) -> Array:
        load = path(s) / (1 + path(s) * pid(s))
        return np.stack([load * pid.on_setpoint(s), load], axis=-1)

    loop_gain = pid.k * path.gain
    final = 1.0 if pid.t1 or path.integrators else loop_gain / (1 + loop_gain)
    ends = np.array([final, 0.0 if pid.t1 else final / pid.k])
    duration = 4 * (path.delay or min(path.times + pid.times, default=1 / abs(loop_gain)))
    for _ in range(24):
        duration *= 2
        time, values = step_response(closed, duration, 2048)
        away = np.abs(values - ends)
        if settled := bool((away[len(time) * 2 // 3 :] <= 1e-3 * np.abs(values).max(axis=0)).all()):
            break
    time, values = step_response(closed, duration, POINTS)
    return Responses(time, values[:, 0], values[:, 1], final, not pid.t1, settled)
