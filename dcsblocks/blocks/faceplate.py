"""Regulatory blocks with a PV and an SP."""

import math
from typing import Annotated, Any, ClassVar

from dcsblocks.blocks.alarm import Trip
from dcsblocks.blocks.block import Remarks, Setup
from dcsblocks.blocks.hints import rare
from dcsblocks.blocks.link import Cascade, Windup, either, through, windup
from dcsblocks.blocks.maths import INSTANT, clamp
from dcsblocks.blocks.measured import Measured, Quality
from dcsblocks.blocks.parameters import (
    EU,
    EU_STEP,
    MINUTES,
    Command,
    Option,
    Output,
    Part,
    Tuning,
)
from dcsblocks.blocks.regulatory import Mode, Regulatory
from dcsblocks.blocks.station import Station


class Faceplate(Regulatory, Measured):
    """A subclass's `sense` calls `show` with the PV."""

    attended: ClassVar[frozenset[str]] = Regulatory.attended | {"sp", "sptv", "ramptime"}

    sp: Annotated[
        float, Command("Set point; by default the first PV", EU, wire=True, into="sp_input", cascade=True)
    ] = math.nan
    sphilm: Annotated[float, Tuning("SP high limit; by default PVEUHI", EU)] = 100.0
    splolm: Annotated[float, Tuning("SP low limit; by default PVEULO", EU)] = 0.0
    pvtrack: Annotated[bool, Option("SP follows PV in MAN and INITMAN")] = False
    sptv: Annotated[float, Command("Target: writing it ramps SP there", EU)] = math.nan
    ramptime: Annotated[
        float, Command("Time that a ramp to SPTV takes", MINUTES, low=0, rarely_used=True)
    ] = 0.0
    ramping: Annotated[bool, Output("SP is on its way to SPTV")] = False
    devhi: Annotated[Trip, Part("PV above SP", EU_STEP)]
    devlo: Annotated[Trip, Part("PV below SP", EU_STEP)]

    sp_input: float = math.nan
    ramp_left: float
    seeded: bool  # the primary has a starting OP of its own, which SP may start from
    sp_jumps: bool  # the next SP comes from closing a cascade, and is no step to act on

    def percent(self, value: float) -> float:
        return (value - self.pveulo) * (100 / (self.pveuhi - self.pveulo))

    def in_units(self, percent: float) -> float:
        return self.pveulo + percent * (self.pveuhi - self.pveulo) / 100

    def sign(self) -> float:
        """Which way OP goes when SP rises."""
        return 1.0

    def show(self, pv: float, dt: float) -> bool:
        """Process the PV and take the SP. False if the SP is bad."""
        watching = self.watching  # `publish` knows nothing of the deviation alarms, and may clear it
        if self.starting:
            self.start_at(pv, dt)
        else:
            self.publish(pv, dt)
        good = self.take_sp(dt)
        if not self.ramping:
            self.sptv = self.sp
        if rare(watching) and not self.starting:
            deviation = self.pv - self.sp
            self.watch(self.devhi, deviation - abs(self.devhi.tp), dt, abs(self.devhi.tp))
            self.watch(self.devlo, -deviation - abs(self.devlo.tp), dt, abs(self.devlo.tp))
        return good

    def sp_is_new(self) -> bool:
        """On a transfer: SP differs from the last scan's because of the transfer, which is no step to act on."""
        return self.sp_jumps or self.starting

    def follows_pv(self) -> bool:
        return self.pvtrack and (self.mode == Mode.MAN or self.initman)

    def take_sp(self, dt: float) -> bool:
        """False if SP should come from a wire that is bad."""
        link = self.links[0]
        if (
            self.mode == Mode.CAS
            and not self.follows_pv()
            and not (link.primary and link.state == Cascade.OPEN)
        ):
            value = self.in_units(self.sp_input) if link.primary else self.sp_input
            if not math.isfinite(value):
                return False
            self.sp = clamp(value, self.splolm, self.sphilm)
        elif rare(self.follows_pv() or math.isnan(self.sp)):
            self.ramping = False
            if self.pvsts != Quality.BAD:
                self.sp = clamp(self.pv, self.splolm, self.sphilm)
        elif rare(self.ramping) and not self.starting:
            self.ramping = self.mode == Mode.AUTO
            if self.ramping:
                self.ramp(dt)
        elif rare(self.sp > self.sphilm or self.sp < self.splolm):  # a wired limit has moved
            self.sp = clamp(self.sp, self.splolm, self.sphilm)
        return True

    def ramp(self, dt: float) -> None:
        self.ramping = self.ramp_left > dt + INSTANT
        value = self.sp + (self.sptv - self.sp) * dt / self.ramp_left if self.ramping else self.sptv
        self.sp = clamp(value, self.splolm, self.sphilm)
        self.ramp_left -= dt

    def offer(self, listening: bool) -> None:
        listening = listening and (self.seeded or not math.isnan(self.sp))
        self.links[0].offer(listening, self.percent(self.sp), self.net_windup())

    def net_windup(self) -> Windup:
        at_limit = windup(self.sp >= self.sphilm, self.sp <= self.splolm)
        return either(through(self.arwop, self.sign()), at_limit)

    def deliver(self, dt: float) -> None:
        self.close_scan()

    def close_scan(self) -> None:
        self.arwnet = self.net_windup()
        self.sp_jumps = self.notctl and self.mode == Mode.CAS

    def fail(self) -> None:
        self.notctl = self.bad = self.transfer = True
        self.lose_pv()

    def configure(self, setup: Setup) -> None:
        super().configure(setup)
        given = setup.given
        self.splolm, self.sphilm = given.get("splolm", self.pveulo), given.get("sphilm", self.pveuhi)
        self.ramping, self.ramp_left = "sptv" in given, self.ramptime
        if primary := setup.source("sp"):
            self.seeded = primary.given or isinstance(primary.block, Station)

    def bounds(self, name: str) -> tuple[float, float]:
        return (self.splolm, self.sphilm) if name in ("sp", "sptv") else super().bounds(name)

    def problems(self) -> Remarks:
        yield from super().problems()
        if self.splolm > self.sphilm:
            yield "splolm", f"SPLOLM ({self.splolm:g}) must not be above SPHILM ({self.sphilm:g})"

    def refusal(self, name: str, value: Any) -> str | None:
        if cause := super().refusal(name, value):
            return cause
        if name in ("sp", "sptv") and self.mode != Mode.AUTO:
            return f"cannot be written in {self.mode.name}: put {self.tag} in AUTO first"
        if name in ("sp", "sptv") and self.follows_pv():
            return f"follows the PV while {self.tag} is in INITMAN"
        return None

    def reconfigured(self) -> None:
        super().reconfigured()
        self.sp_jumps = True

    def restarted(self) -> None:
        super().restarted()
        self.sp_jumps = True

    def written(self, name: str, before: Any) -> None:
        super().written(name, before)
        if name in ("sptv", "ramptime"):
            self.ramping |= name == "sptv"
            self.ramp_left = self.ramptime
        elif name == "sp" or (name == "mode" and self.mode != before):
            self.ramping = False
            self.sp_jumps = self.mode == Mode.CAS
        elif name in ("pveulo", "pveuhi", "ctlactn"):
            self.sp_jumps = True
