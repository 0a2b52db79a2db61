"""Exact responses to an input that holds each value until the next, at any times."""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dtbtrs

from dcsblocks.tuning.records.log import Signal
from dcsblocks.tuning.records.numbers import Array


class Moves(NamedTuple):
    """An input as the times at which it changes and its distance from its first value after each."""

    t: Array
    level: Array

    @classmethod
    def of(cls, signal: Signal) -> "Moves":
        changed = np.r_[True, np.diff(signal.v) != 0]
        return cls(signal.t[changed], signal.v[changed] - signal.v[0])

    def area(self) -> Array:
        """The integral of the level up to each move."""
        return np.concatenate([[0], np.cumsum(self.level[:-1] * np.diff(self.t))])

    def shortfall(self, lag: float) -> Array:
        """How far a lag trails the level just after each move: e[k] = e[k−1]·exp(−Δt/lag) + Δlevel."""
        band = np.ones((2, len(self.t)), order="F")
        band[1, :-1] = -np.exp(-np.diff(self.t) / lag)
        return np.ravel(dtbtrs(band, np.diff(self.level, prepend=0)[:, None], uplo="L", diag="U")[0])


class Transfer(NamedTuple):
    """gain·(1 + lead·s)·e^(−delay·s)/Π(1 + lag·s), and over s if it integrates. Times are in seconds."""

    gain: float
    lags: tuple[float, ...]
    delay: float
    lead: float = 0.0
    integrating: bool = False

    def response(self, moves: Moves, times: Array) -> Array:
        plain, slope = self.parts(moves, times)
        return self.gain * (plain + self.lead * slope)

    def parts(self, moves: Moves, times: Array) -> tuple[Array, Array | float]:
        """The response with unit gain and no lead, and with two lags its slope, which a lead adds."""
        last = np.maximum(np.searchsorted(moves.t, times - self.delay, "right") - 1, 0)
        since = np.maximum(times - self.delay - moves.t[last], 0)
        level = moves.level[last]
        lags = sorted(self.lags, reverse=True)
        if len(lags) == 2:
            lags[1] = min(lags[1], lags[0] * (1 - 1e-5))  # partial fractions need distinct lags
        behind = [moves.shortfall(lag)[last] * np.exp(-since / lag) for lag in lags]
        if self.integrating:
            ramp = moves.area()[last] + level * since
            return (ramp - lags[0] * (level - behind[0]) if lags else ramp), 0.0
        if len(lags) == 1:
            return level - behind[0], 0.0
        apart = lags[0] - lags[1]
        return level - (lags[0] * behind[0] - lags[1] * behind[1]) / apart, (behind[0] - behind[1]) / apart
