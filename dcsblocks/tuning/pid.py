"""PID settings, their two forms and their frequency response."""

import math
from dataclasses import dataclass

from dcsblocks.blocks.pid_law import IDEAL_RATIO
from dcsblocks.tuning.linear import Array


@dataclass(frozen=True)
class Pid:
    """The ideal form, k·(1 + 1/(t1·s) + t2·s/(1 + t2·s/ratio))/(1 + filter·s). A time of 0 is off."""

    k: float  # signed: positive is reverse acting
    t1: float = 0.0
    t2: float = 0.0
    filter: float = 0.0
    ratio: float = IDEAL_RATIO  # infinite for an unfiltered derivative

    @staticmethod
    def from_series(k: float, t1: float, t2: float, filter: float = 0.0) -> "Pid":
        return Pid(k * (1 + t2 / t1), t1 + t2, t1 * t2 / (t1 + t2), filter) if t1 else Pid(k, 0.0, t2, filter)

    def series(self) -> tuple[float, float, float] | None:
        """k, t1 and t2 of the interacting form, which exists only if t1 ≥ 4·t2."""
        if not self.t1:
            return self.k, 0.0, self.t2
        if (square := 1 - 4 * self.t2 / self.t1) < -1e-12:
            return None
        share = (1 + math.sqrt(max(square, 0.0))) / 2
        return self.k * share, self.t1 * share, self.t2 / share

    @property
    def action(self) -> str:
        return "REVERSE" if self.k > 0 else "DIRECT"

    @property
    def times(self) -> list[float]:
        return [time for time in (self.t1, self.t2, self.t2 / self.ratio, self.filter) if time > 0]

    def on_setpoint(self, s: Array) -> Array:
        """What the set point passes through when the derivative acts on PV alone."""
        return self.k * (1 + (1 / (self.t1 * s) if self.t1 else 0)) / (1 + self.filter * s)

    def __call__(self, s: Array) -> Array:
        derivative = self.k * self.t2 * s / (1 + self.t2 / self.ratio * s)
        total: Array = self.on_setpoint(s) + derivative / (1 + self.filter * s)
        return total
