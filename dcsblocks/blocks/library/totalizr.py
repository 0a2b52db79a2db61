import math
from typing import Annotated, Any

from dcsblocks.blocks.measured import Measured, Quality
from dcsblocks.blocks.parameters import EU, MINUTES, Command, Input, Level, Option, Output, Tuning


class Totalizr(Measured):
    """Adds up a rate. Once INPUT has been bad the total is short, and UNCERTN until it is reset."""

    input: Annotated[float, Input("The rate")]
    timebase: Annotated[float, Option("The time in INPUT's unit: 1h for m³/h", MINUTES, low=1e-6)]
    cutoff: Annotated[float, Tuning("A rate below this counts as zero", off=True)] = math.nan
    run: Annotated[bool, Command("Adds only while true", wire=True)] = True
    reset: Annotated[
        float, Input("While true, PV is RESETVAL; a write acts once", digital=True, access=Level.OPERATOR)
    ] = 0.0
    resetval: Annotated[float, Command("The total after a reset", EU)] = 0.0
    avtv: Annotated[float, Command("Target", EU, off=True)] = math.nan
    avtvfl: Annotated[bool, Output("The total has reached AVTV")] = False

    total: float
    counting: bool  # INPUT has been good since start-up
    short: bool

    def present(self) -> float:
        self.avtvfl = self.total >= self.avtv
        if self.short:
            self.input_quality = Quality.UNCERTN
        return self.total

    def start(self, dt: float) -> None:
        self.start_at(self.present(), dt)

    def scan(self, dt: float) -> None:
        good = math.isfinite(self.input)
        if abs(self.reset) > 0:
            self.total, self.short = self.resetval, False
        elif self.run and not good:
            self.short = self.counting
        elif self.run and not self.input < self.cutoff:
            self.total += self.input * dt / self.timebase
        self.counting = self.counting or good
        self.publish(self.present(), dt)

    def written(self, name: str, before: Any) -> None:
        super().written(name, before)
        if name == "reset" and self.reset == 1:
            self.total, self.short, self.reset = self.resetval, False, 0.0
