"""Lags and delays, shared by the dynamic blocks and the predictors' models."""

import math

from dcsblocks.blocks.block import Setup, Unfit
from dcsblocks.blocks.maths import clamp, lag_step
from dcsblocks.blocks.struct import Row, Struct

MOST_SAMPLES = 10_000_000
ROOM, LEAST_PERIODS = 4, 60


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

    def change(self, value: float) -> float:
        """Advance, and return how far the output moved. A new design adds nothing to that."""
        before = self.output()
        return self.advance(value) - before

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

    def reserve_for(self, setup: Setup, longest: float, prefix: str = "") -> float:
        """Allocate for the parameters TD and TDMAX, and return TDMAX. By default it leaves room to retune."""
        td, tdmax = f"{prefix}td", f"{prefix}tdmax"
        if td in setup.wired and tdmax not in setup.given:
            raise Unfit(td, f"is wired, so give its longest value as {tdmax}")
        longest = setup.given.get(tdmax, max(ROOM * longest, LEAST_PERIODS * setup.dt))
        self.reserve(tdmax if tdmax in setup.given else td, longest, setup.dt)
        return float(longest)

    def ahead(self, periods: float) -> float:
        """What has gone in and has yet to come out."""
        return self.sample(0) - self.read(periods)

    def step(self, change: float, periods: float) -> float:
        """Move the input by `change`, and return the change in the output."""
        before = self.read(periods)
        self.push(self.sample(0) + change)
        return self.read(periods) - before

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


class Delay(Struct):
    """A dead time for a signal that may go bad. Its last good value fills the gap."""

    line: DelayLine
    filled: bool
    patched: bool  # the output may come from such a gap
    since_bad: float

    def carry(self, value: float, delay: float, refill: bool, dt: float) -> float:
        self.filled = self.filled and not refill
        if not math.isfinite(value):
            self.line.push(self.line.sample(0))
            self.since_bad = 0.0
            return math.nan
        if not self.filled:
            self.line.fill(value)
            self.filled, self.since_bad = True, 1e30
        self.line.push(value)
        self.since_bad += dt
        self.patched = self.since_bad < delay + dt / 2
        return self.line.read(delay / dt)
