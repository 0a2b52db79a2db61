"""Lags and delays, shared by the dynamic blocks and the predictors' models."""

import math

from dcsblocks.blocks.block import Unfit
from dcsblocks.blocks.maths import clamp, lag_step
from dcsblocks.blocks.struct import Row, Struct

MOST_SAMPLES = 10_000_000


class Lags(Struct):
    """(1 + lead·s)/((1 + lag1·s)(1 + lag2·s)), exact for a held input."""

    first: float  # after the first lag
    second: float  # after both
    keep_first: float
    keep_second: float
    coupling: float
    lead_ratio: float

    def design(self, lead: float, lag1: float, lag2: float, dt: float) -> None:
        # The longer lag goes second, where the lead is taken from its rate of change.
        short, long = min(lag1, lag2), max(lag1, lag2)
        self.keep_first = 1 - lag_step(short, dt)
        self.keep_second = 1 - lag_step(long, dt)
        self.lead_ratio = lead / long if long > 0 else 0.0
        self.coupling = 0.0
        if short > 0:
            # short·(e^(−dt/long) − e^(−dt/short))/(long − short), written to survive equal lags.
            spread = dt / short - dt / long
            self.coupling = (
                self.keep_second * dt / long * (-math.expm1(-spread) / spread if spread > 0 else 1.0)
            )

    def settle(self, value: float) -> None:
        self.first = self.second = value

    def advance(self, value: float) -> float:
        """The output at the end of a period over which the input is `value`."""
        self.second = value + self.keep_second * (self.second - value) + self.coupling * (self.first - value)
        self.first = value + self.keep_first * (self.first - value)
        return self.output()

    def output(self) -> float:
        return self.second + self.lead_ratio * (self.first - self.second)


class DelayLine(Struct):
    """Past samples, read back at any delay up to its length."""

    samples: Row[float]
    newest: int
    count: int  # samples pushed since `fill`; those before them all read as `filling`
    filling: float

    def reserve(self, name: str, longest: float, dt: float) -> None:
        """Allocate for delays up to `longest`, which is the value of the parameter `name`."""
        if longest / dt > MOST_SAMPLES:
            raise Unfit(
                name, f"is over the limit of {MOST_SAMPLES:,} periods: give the point a longer period"
            )
        self.samples.allocate(math.ceil(longest / dt) + 2)

    def fill(self, value: float) -> None:
        self.filling = value
        self.count = 0

    def push(self, value: float) -> None:
        self.newest = self.newest + 1 if self.newest + 1 < len(self.samples) else 0
        self.samples[self.newest] = value
        self.count = min(self.count + 1, len(self.samples))

    def sample(self, age: int) -> float:
        if age >= self.count:
            return self.filling
        index = self.newest - age
        return self.samples[index if index >= 0 else index + len(self.samples)]

    def read(self, periods: float) -> float:
        """The value this many periods before the newest, interpolated."""
        periods = clamp(periods, 0.0, len(self.samples) - 2.0)
        age = int(periods + 1e-9)
        newer, part = self.sample(age), periods - age
        return newer + part * (self.sample(age + 1) - newer) if part > 1e-9 else newer
