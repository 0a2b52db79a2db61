import math
from typing import Annotated, ClassVar

from dcsblocks.blocks.channel import Channel
from dcsblocks.blocks.parameters import Output


class Heartbeat(Channel):
    """Toggles its coil or register every period, so that a watchdog in the field can fail safe when it stops."""

    reads: ClassVar[str] = "field_value"
    writes: ClassVar[str] = "to_field"
    digital: ClassVar[bool] = True

    state: Annotated[bool, Output("The value written")] = False

    field_value: float = math.nan
    to_field: float = math.nan

    def scan(self, dt: float) -> None:
        self.state = not self.state
        self.to_field = math.nan if math.isnan(self.field_value) else float(self.state)
