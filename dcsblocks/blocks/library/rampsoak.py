import math
from typing import Annotated, Any

from pydantic import Field

from dcsblocks.blocks.block import Setup, Source, Unfit
from dcsblocks.blocks.maths import INSTANT
from dcsblocks.blocks.measured import Measured
from dcsblocks.blocks.parameters import (
    EU,
    EU_STEP,
    MINUTES,
    Command,
    Fixed,
    Input,
    Level,
    Option,
    Output,
    Tuning,
)
from dcsblocks.blocks.regulatory import Mode, Regulatory
from dcsblocks.blocks.struct import Row, Struct
from dcsblocks.files.schema import Model, Number, Seconds


class Segment(Model):
    to: Number
    ramp: Seconds = 0.0
    soak: Seconds = 0.0


class Stage(Struct):
    target: float  # percent
    ramp: float
    soak: float


class RampSoak(Regulatory, Measured):
    """Set-point programme. Wire its OP to a controller's SP, and that controller's transmitter to its PV.

    It runs in AUTO, from wherever OP is. It waits in MAN and INITMAN, while HOLD is on or bad, and while PV is
    bad or further than MAXDEV from SP. Write SEGMENT to start again or to skip.
    """

    segments: Annotated[
        list[Segment],
        Field(min_length=1, max_length=1000),
        Fixed("A list of {to: 80, ramp: 10min, soak: 1h}"),
    ]
    pv: Annotated[float, Input("The real value, which also gives the range", EU, into="pv_input")] = math.nan
    sp: Annotated[float, Output("The programme's present value: OP in engineering units", EU)] = math.nan
    segment: Annotated[int, Command("The present segment", low=1)] = 1
    hold: Annotated[float, Input("Stops the programme's clock", digital=True, access=Level.OPERATOR)] = 0.0
    maxdev: Annotated[float, Tuning("Guaranteed ramp and soak", EU_STEP, low=0, off=True)] = math.nan
    repeat: Annotated[bool, Option("Start again after the last segment")] = False
    elapsed: Annotated[float, Output("Time into the segment", MINUTES)] = 0.0
    done: Annotated[bool, Output("The programme has ended")] = False

    stages: Row[Stage]
    pv_input: float = math.nan
    pv_wired: bool
    level: float  # percent, before limits
    resumed: bool

    def sense(self, dt: float) -> None:
        value = self.pv_input if self.pv_wired else self.in_units()
        if self.starting:
            self.start_at(value, dt)
        else:
            self.publish(value, dt)

    def in_units(self) -> float:
        return self.pveulo + self.op * (self.pveuhi - self.pveulo) / 100

    def resume(self, dt: float) -> None:
        # If OP was moved meanwhile, ramp back rather than step.
        if abs(self.op - self.level) > 1e-6:
            self.elapsed = 0.0
        self.level, self.resumed = self.op, not self.starting

    def compute(self, low: float, high: float, dt: float) -> float:
        astray = math.isnan(self.pv) or abs(self.pv - self.in_units()) > self.maxdev
        if not (self.done or self.hold != 0 or astray or self.resumed):
            self.advance(dt)
        self.resumed = False
        return self.level

    def advance(self, dt: float) -> None:
        stage = self.stages[self.segment - 1]
        left = stage.ramp - self.elapsed
        self.level += (stage.target - self.level) * (dt / left if left > dt + INSTANT else 1.0)
        self.elapsed += dt
        if self.elapsed > stage.ramp + stage.soak - INSTANT:
            self.done = self.segment == len(self.stages) and not self.repeat
            if not self.done:
                self.elapsed = min(self.elapsed - stage.ramp - stage.soak, dt)
                self.segment = self.segment % len(self.stages) + 1

    def deliver(self, dt: float) -> None:
        self.sp = self.in_units()

    def range_source(self, setup: Setup) -> Source | None:
        return setup.source("pv")

    def configure(self, setup: Setup) -> None:
        super().configure(setup)
        self.pv_wired = "pv" in setup.wired
        self.stages.allocate(len(self.segments))
        for index, segment in enumerate(self.segments):
            if not self.pveulo <= segment.to <= self.pveuhi or self.pveulo == self.pveuhi:
                raise Unfit(
                    "segments", f"{segment.to:g} is outside the range {self.pveulo:g} to {self.pveuhi:g}"
                )
            stage = self.stages[index]
            stage.target = 100 * (segment.to - self.pveulo) / (self.pveuhi - self.pveulo)
            stage.ramp, stage.soak = segment.ramp / 60, segment.soak / 60
        if self.segment > len(self.segments):
            raise Unfit("segment", f"there are only {len(self.segments)}")

    def bounds(self, name: str) -> tuple[float, float]:
        return (1, len(self.stages)) if name == "segment" else super().bounds(name)

    def mode_refusal(self, mode: Mode) -> str | None:
        return "cannot be CAS: a programme runs in AUTO" if mode == Mode.CAS else None

    def refusal(self, name: str, value: Any) -> str | None:
        if name in ("pveulo", "pveuhi"):
            return "scales the programme, so change it in the file"
        return super().refusal(name, value)

    def written(self, name: str, before: Any) -> None:
        super().written(name, before)
        if name == "segment":
            self.elapsed, self.done = 0.0, False
