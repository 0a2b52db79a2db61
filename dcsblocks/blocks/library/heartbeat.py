import math
from typing import Annotated, ClassVar

from dcsblocks.blocks.channel import Channel
from dcsblocks.blocks.parameters import Fixed, Output


class Heartbeat(Channel):
    """Writes a value that changes every period, so that a watchdog in the field can fail safe when it stops."""

    reads: ClassVar[str] = "field_value"
    writes: ClassVar[str] = "to_field"
    digital: ClassVar[bool] = True

    modulus: Annotated[int, Fixed("COUNT wraps to 0 here: 2 toggles a coil", low=2, high=2**15)] = 2
    count: Annotated[int, Output("The value written")] = 0

    field_value: float = math.nan
    to_field: float = math.nan

    def scan(self, dt: float) -> None:
        self.count = (self.count + 1) % self.modulus
        self.to_field = math.nan if math.isnan(self.field_value) else self.count
