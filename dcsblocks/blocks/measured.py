"""PV processing and alarms, for every point with a PV."""

import math
from enum import IntEnum
from typing import Annotated, Any, ClassVar

from dcsblocks.blocks.alarm import Alarm, Enabling, Trip
from dcsblocks.blocks.block import Block, Remarks, Setup, Source
from dcsblocks.blocks.hints import rare
from dcsblocks.blocks.maths import clamp, lag_step
from dcsblocks.blocks.parameters import (
    EU,
    EU_RATE,
    MINUTES,
    PERCENT,
    Fixed,
    Level,
    Option,
    Output,
    Part,
    Tuning,
)

OVERRANGE = 0.069  # of span


class Quality(IntEnum):
    NORMAL = 0
    UNCERTN = 1
    BAD = 2


class PvSource(IntEnum):
    AUTO = 0
    MAN = 1
    SUB = 2


class Measured(Block):
    """A subclass computes a value and hands it to `measure`: with `start_at` at first, then `publish`."""

    bounded: ClassVar[bool] = False  # has an extended range even if the file gives it no range

    pv: Annotated[float, Output("Process value", EU, access=Level.OPERATOR)] = math.nan
    pvsts: Annotated[Quality, Output("Quality of the PV")] = Quality.BAD
    pvauto: Annotated[float, Output("The PV as measured, whatever PVSOURCE", EU)] = math.nan
    lastpv: Annotated[float, Output("The last PV that was not bad", EU)] = math.nan
    pvsource: Annotated[PvSource, Tuning("AUTO: measured; MAN or SUB: written", wire=False)] = PvSource.AUTO
    eudesc: Annotated[str, Fixed("Engineering unit")] = ""
    pvexeulo: Annotated[float, Option("Below this the PV is bad", EU, off=True)] = math.nan
    pvexeuhi: Annotated[float, Option("Above this the PV is bad", EU, off=True)] = math.nan
    pvclamp: Annotated[bool, Option("Beyond the extended range, clamp and show UNCERTN")] = False
    tf: Annotated[float, Tuning("Filter time constant", MINUTES, low=0)] = 0.0
    pveulo: Annotated[float, Option("Bottom of the range", EU)] = 0.0
    pveuhi: Annotated[float, Option("Top of the range", EU)] = 100.0

    alenbst: Annotated[Enabling, Tuning("Alarm enabling")] = Enabling.ENABLE
    pvaldb: Annotated[
        float, Tuning("Alarm clearing deadband, of span", PERCENT, low=0, high=100, rarely_used=True)
    ] = 1.0
    aldelay: Annotated[float, Tuning("Alarm on-delay", MINUTES, low=0, rarely_used=True)] = 0.0
    badpv: Annotated[Alarm, Part("Bad PV")]
    pvhi: Annotated[Trip, Part("PV high")]
    pvhh: Annotated[Trip, Part("PV high-high")]
    pvlo: Annotated[Trip, Part("PV low")]
    pvll: Annotated[Trip, Part("PV low-low")]
    pvrocp: Annotated[Trip, Part("PV rising fast", EU_RATE)]
    pvrocn: Annotated[Trip, Part("PV falling fast", EU_RATE)]

    input_quality: Quality  # the worst among the wired PVs, filled in by the wires
    watching: bool  # false while there is nothing for `watch_pv` to do
    entered: bool  # the PV is written, not measured or wired

    def measure(self, value: float, dt: float) -> None:
        quality = Quality.NORMAL if self.input_quality == Quality.NORMAL else Quality.UNCERTN
        self.input_quality = Quality.NORMAL
        if not math.isfinite(value):
            value = math.nan
        elif value < self.pvexeulo or value > self.pvexeuhi:
            value = clamp(value, self.pvexeulo, self.pvexeuhi) if self.pvclamp else math.nan
            quality = Quality.UNCERTN
        if self.tf > 0 and not math.isnan(self.pvauto):
            step = lag_step(self.tf, dt)
            value = step * value + (1 - step) * self.pvauto
        self.pvauto = value
        if self.pvsource == PvSource.AUTO:
            self.pv = value
        else:
            quality = Quality.UNCERTN
        self.pvsts = Quality.BAD if math.isnan(self.pv) else quality

    def start_at(self, value: float, dt: float) -> None:
        self.pvauto = math.nan
        self.measure(value, dt)
        self.badpv.fl = self.pvsts == Quality.BAD
        self.watching = True
        if self.pvsts != Quality.BAD:
            self.lastpv = self.pv

    def publish(self, value: float, dt: float) -> None:
        if rare(self.watching or self.needs_processing(value)):
            before = self.pv
            self.measure(value, dt)
            if self.watching or self.pvsts == Quality.BAD:
                self.watch_pv((self.pv - before) / dt, dt)
            if self.pvsts != Quality.BAD:
                self.lastpv = self.pv
        else:
            self.pv = self.pvauto = self.lastpv = value
            self.pvsts = Quality.NORMAL

    def needs_processing(self, value: float) -> bool:
        """False if `measure` would show this value as it is, and as NORMAL."""
        if rare(self.input_quality != Quality.NORMAL or self.pvsource != PvSource.AUTO or self.tf > 0):
            return True
        return rare(not math.isfinite(value) or value < self.pvexeulo or value > self.pvexeuhi)

    def watch_pv(self, rate: float, dt: float) -> None:
        """While the PV is bad the other alarms stay as they were."""
        self.badpv.show(self.pvsts == Quality.BAD)
        self.watching = self.badpv.fl
        pv = self.pv
        self.watch(self.pvhi, pv - self.pvhi.tp, dt)
        self.watch(self.pvhh, pv - self.pvhh.tp, dt)
        self.watch(self.pvlo, self.pvlo.tp - pv, dt)
        self.watch(self.pvll, self.pvll.tp - pv, dt)
        self.watch(self.pvrocp, rate - abs(self.pvrocp.tp), dt, abs(self.pvrocp.tp))
        self.watch(self.pvrocn, -rate - abs(self.pvrocn.tp), dt, abs(self.pvrocn.tp))

    def watch(self, trip: Trip, excess: float, dt: float, scale: float = math.nan) -> None:
        """The deadband is a part of the span, but never over half of `scale`, so that the alarm can clear."""
        if math.isnan(trip.tp) or self.alenbst == Enabling.INHIBIT:
            trip.watch(math.nan, 0.0, 0.0, dt)
            return
        self.watching = True
        if not math.isnan(excess):
            deadband = clamp(self.pvaldb * (self.pveuhi - self.pveulo) / 100, 0.0, scale / 2)
            trip.watch(excess, deadband, self.aldelay, dt)

    def tune(self, dt: float) -> None:
        self.watching = True
        self.derive(dt)

    def derive(self, dt: float) -> None:
        """The subclass's part of `tune`."""

    def fail(self) -> None:
        self.lose_pv()

    def lose_pv(self) -> None:
        self.pv = math.nan
        self.pvsts = Quality.BAD
        self.badpv.show(True)

    def configure(self, setup: Setup) -> None:
        super().configure(setup)
        given, source, origin = setup.given, self.range_source(setup), None
        unit = source.field.param.unit if source and source.field.param else ""
        if source and unit == EU and isinstance(source.block, Measured):
            origin = source.block
            for name in ("pveulo", "pveuhi", "eudesc"):
                setattr(self, name, given.get(name, getattr(origin, name)))
        elif unit == PERCENT:
            self.eudesc = given.get("eudesc", PERCENT)
        if self.bounded or "pveulo" in given or "pveuhi" in given:
            margin = OVERRANGE * (self.pveuhi - self.pveulo)
            low, high = self.pveulo - margin, self.pveuhi + margin
            if origin and (origin.pveulo, origin.pveuhi) == (self.pveulo, self.pveuhi):
                low, high = min(low, origin.pvexeulo), max(high, origin.pvexeuhi)
            self.pvexeulo, self.pvexeuhi = given.get("pvexeulo", low), given.get("pvexeuhi", high)

    def range_source(self, setup: Setup) -> Source | None:
        """The wire whose range and unit this point's default to."""
        return None

    def problems(self) -> Remarks:
        yield from super().problems()
        if not 1e-30 < self.pveuhi - self.pveulo < 1e30:
            yield "pveuhi", f"the range {self.pveulo:g} to {self.pveuhi:g} needs PVEUHI above PVEULO"
        elif self.pvexeulo > self.pveulo:
            yield "pvexeulo", f"PVEXEULO ({self.pvexeulo:g}) must not be above PVEULO ({self.pveulo:g})"
        elif self.pvexeuhi < self.pveuhi:
            yield "pvexeuhi", f"PVEXEUHI ({self.pvexeuhi:g}) must not be below PVEUHI ({self.pveuhi:g})"
        if self.pvhh.tp < self.pvhi.tp:
            yield "pvhhtp", f"PVHHTP ({self.pvhh.tp:g}) must not be below PVHITP ({self.pvhi.tp:g})"
        if self.pvll.tp > self.pvlo.tp:
            yield "pvlltp", f"PVLLTP ({self.pvll.tp:g}) must not be above PVLOTP ({self.pvlo.tp:g})"

    def refusal(self, name: str, value: Any) -> str | None:
        if name == "pv" and self.pvsource == PvSource.AUTO and not self.entered:
            return f"is measured: set {self.tag}.PVSOURCE to MAN first"
        return super().refusal(name, value)

    def bounds(self, name: str) -> tuple[float, float]:
        if name == "pv" and not self.pvclamp:
            return self.pvexeulo, self.pvexeuhi
        return super().bounds(name)

    def written(self, name: str, before: Any) -> None:
        super().written(name, before)
        if name == "pv":
            if self.pvsource == PvSource.AUTO:
                self.enter(self.pv)
            self.pv = clamp(self.pv, self.pvexeulo, self.pvexeuhi)
            good = Quality.NORMAL if self.pvsource == PvSource.AUTO else Quality.UNCERTN
            self.pvsts = Quality.BAD if math.isnan(self.pv) else good

    def restarted(self) -> None:
        super().restarted()
        self.pvauto = math.nan  # so that the filter starts afresh
        if self.pvsource == PvSource.AUTO and not self.entered:
            self.pv = math.nan  # and the gap is no rate of change

    def enter(self, value: float) -> None:
        """Keep a written PV as the input, for a point whose PV is `entered`."""
