import math
from enum import IntEnum
from typing import Annotated, Any, ClassVar

from dcsblocks.blocks.block import Remarks
from dcsblocks.blocks.channel import Channel
from dcsblocks.blocks.computed import Computed
from dcsblocks.blocks.parameters import EU, Input, Option


class Characteristic(IntEnum):
    LINEAR = 0
    SQRROOT = 1


class AI(Channel, Computed):
    """Analog input: scales the field's value, with an optional square root and low cut-off."""

    reads: ClassVar[str] = "pvraw"
    bounded: ClassVar[bool] = True

    pvraw: Annotated[float, Input("The field's value", wire=False)] = math.nan
    rawlo: Annotated[float, Option("Counts at PVEULO; without it the field gives EU", off=True)] = math.nan
    rawhi: Annotated[float, Option("Counts at PVEUHI", off=True)] = math.nan
    pvchar: Annotated[Characteristic, Option("SQRROOT for a differential-pressure flow")] = (
        Characteristic.LINEAR
    )
    locutoff: Annotated[float, Option("Below this the PV reads PVEULO", EU, off=True)] = math.nan

    def value(self) -> float:
        value, span = self.pvraw, self.pveuhi - self.pveulo
        if not math.isnan(self.rawlo):
            value = self.pveulo + span * (value - self.rawlo) / (self.rawhi - self.rawlo)
        # A broken wire reads far below the range, and must not pass for zero flow.
        if value < self.pvexeulo or not math.isfinite(value):
            return value
        if self.pvchar == Characteristic.SQRROOT:
            value = self.pveulo + span * math.sqrt(max(value - self.pveulo, 0.0) / span)
        return self.pveulo if value < self.locutoff else value

    def problems(self) -> Remarks:
        yield from super().problems()
        if math.isnan(self.rawlo) != math.isnan(self.rawhi) or self.rawlo == self.rawhi:
            yield "rawhi", "RAWLO and RAWHI go together, and must differ"

    def refusal(self, name: str, value: Any) -> str | None:
        if name == "pvraw" and self.attached:
            return f"comes from the field: set {self.tag}.PVSOURCE to MAN and write the PV"
        return super().refusal(name, value)
