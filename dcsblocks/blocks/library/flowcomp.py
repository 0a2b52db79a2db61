import math
from enum import IntEnum
from typing import Annotated

from dcsblocks.blocks.block import Remarks, Setup, Source, Unfit
from dcsblocks.blocks.computed import Computed
from dcsblocks.blocks.maths import clamp
from dcsblocks.blocks.measured import Quality
from dcsblocks.blocks.parameters import EU, Input, Option, Output, Tuning


class Meter(IntEnum):
    DP = 0
    VOLUME = 1


class FlowComp(Computed):
    """Corrects a gas flow by the density ratio `(P + P0)/(PREF + P0)·(TREF + T0)/(T + T0)`.

    A differential-pressure meter takes its square root. If P or T is bad, the last ratio stands and PV is
    UNCERTN. Leave out P and PREF, or T and TREF, to correct for the other alone.
    """

    input: Annotated[float, Input("The flow as metered", EU)]
    meter: Annotated[Meter, Option("DP: orifice or similar; VOLUME: turbine, vortex or similar")] = Meter.DP
    p: Annotated[float, Input("Pressure")] = math.nan
    pref: Annotated[float, Option("The meter's design pressure", off=True)] = math.nan
    p0: Annotated[float, Option("Makes P absolute: the default suits bar gauge")] = 1.01325
    t: Annotated[float, Input("Temperature")] = math.nan
    tref: Annotated[float, Option("The meter's design temperature", off=True)] = math.nan
    t0: Annotated[float, Option("Makes T absolute: the default suits °C")] = 273.15
    complolm: Annotated[float, Tuning("Low limit of COMPTERM", low=0, off=True)] = math.nan
    comphilm: Annotated[float, Tuning("High limit of COMPTERM", low=0, off=True)] = math.nan
    compterm: Annotated[float, Output("The factor applied")] = 1.0

    def value(self) -> float:
        pressure = 1.0 if math.isnan(self.pref) else (self.p + self.p0) / (self.pref + self.p0)
        temperature = 1.0 if math.isnan(self.tref) else (self.t + self.t0) / (self.tref + self.t0)
        factor = math.nan
        if pressure > 0 and temperature > 0:
            factor = math.sqrt(pressure / temperature) if self.meter == Meter.DP else pressure / temperature
            self.compterm = clamp(factor, self.complolm, self.comphilm)
        if self.compterm != factor:
            self.input_quality = Quality.UNCERTN
        return self.input * self.compterm

    def range_source(self, setup: Setup) -> Source | None:
        return setup.source("input")

    def configure(self, setup: Setup) -> None:
        super().configure(setup)
        for name in "pt":
            if (name in setup.wired or name in setup.given) != (f"{name}ref" in setup.given):
                raise Unfit(f"{name}ref", f"{name.upper()} and {name.upper()}REF go together")

    def problems(self) -> Remarks:
        yield from super().problems()
        for name, absolute in (("pref", self.pref + self.p0), ("tref", self.tref + self.t0)):
            if absolute <= 0:
                yield name, f"{name.upper()} must be above absolute zero"
