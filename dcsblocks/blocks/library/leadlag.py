import math
from typing import Annotated

from dcsblocks.blocks.block import Remarks, Setup, Source
from dcsblocks.blocks.dynamics import Lags
from dcsblocks.blocks.hints import rare
from dcsblocks.blocks.measured import Measured
from dcsblocks.blocks.parameters import EU, MINUTES, Input, Tuning


class LeadLag(Measured):
    """`PV = C·(1 + TLD·s)/((1 + TLG1·s)(1 + TLG2·s))·INPUT + D`, exact for a held input.

    While TRACK is on, PV equals TRACKVAL. The offset is kept on release, which aligns a model with its
    process.
    """

    input: Annotated[float, Input("Signal; while it is bad, PV is bad and the lags wait")]
    c: Annotated[float, Tuning("Gain")] = 1.0
    d: Annotated[float, Tuning("Bias", EU)] = 0.0
    track: Annotated[float, Input("While true or bad, PV equals TRACKVAL", digital=True)] = 0.0
    shift: float  # left by tracking
    lags: Lags
    trackval: Annotated[float, Input("PV while tracking; if absent, PV holds", EU, rarely_used=True)] = (
        math.nan
    )
    tld: Annotated[float, Tuning("Lead; negative for inverse response", MINUTES, rarely_used=True)] = 0.0
    tlg1: Annotated[float, Tuning("First lag", MINUTES, low=0, rarely_used=True)] = 0.0
    tlg2: Annotated[float, Tuning("Second lag", MINUTES, low=0, rarely_used=True)] = 0.0

    settled: bool  # the lags have seen a good input
    trackval_wired: bool

    def derive(self, dt: float) -> None:
        self.lags.design(self.tld, self.tlg1, self.tlg2, dt)

    def signal(self, starting: bool, dt: float) -> float:
        return self.input

    def respond(self, signal: float) -> float:
        if rare(not math.isfinite(signal)):
            return self.trackval if self.track != 0 else math.nan
        if rare(self.track != 0 or not self.settled):
            held = self.c * self.lags.output() + self.d + self.shift
            target = held if self.settled and math.isnan(self.trackval) else self.trackval
            self.lags.settle(signal)
            self.settled = True
            if self.track != 0 and math.isfinite(target):
                self.shift = target - (self.c * signal + self.d)
            if self.track != 0 and (self.trackval_wired or math.isfinite(self.trackval)):
                return self.trackval
        value = self.c * self.lags.advance(signal) + self.d + self.shift
        if rare(not math.isfinite(value)):
            self.settled = False
        return value

    def start(self, dt: float) -> None:
        self.settled = False
        self.start_at(self.respond(self.signal(True, dt)), dt)

    def scan(self, dt: float) -> None:
        self.publish(self.respond(self.signal(False, dt)), dt)

    def configure(self, setup: Setup) -> None:
        super().configure(setup)
        self.trackval_wired = "trackval" in setup.wired

    def range_source(self, setup: Setup) -> Source | None:
        return setup.source("trackval") or (setup.source("input") if (self.c, self.d) == (1, 0) else None)

    def problems(self) -> Remarks:
        yield from super().problems()
        if self.tld != 0 and self.tlg1 == self.tlg2 == 0:
            yield "tld", "a lead needs a lag: give TLG1"
