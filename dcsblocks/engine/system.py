"""The reserved point SYSTEM, which is also the header of the image."""

import math
from functools import cache
from typing import Annotated, ClassVar

from dcsblocks.blocks.block import Block
from dcsblocks.blocks.parameters import Output, Part
from dcsblocks.blocks.struct import Struct


class DeviceHealth(Struct):
    rarely_used: ClassVar[bool] = True  # so that System's own fields keep their places

    online: Annotated[bool, Output("Answers within its timeout")] = False
    errors: Annotated[int, Output("Failed exchanges since the start")] = 0


class System(Block):
    """The health of the controller. Each device adds NAME_ONLINE and NAME_ERRORS."""

    scans: Annotated[int, Output("Scans run since the start")] = 0
    overruns: Annotated[int, Output("Scans skipped because their time had passed")] = 0
    period: Annotated[float, Output("The scan period by the clock", "ms")] = 0.0
    exectime: Annotated[float, Output("Execution time of the last scan", "ms")] = 0.0
    execmax: Annotated[float, Output("Longest execution time", "ms")] = 0.0
    lateness: Annotated[float, Output("How late the last scan started", "ms")] = 0.0
    latemax: Annotated[float, Output("Greatest lateness", "ms")] = 0.0

    sequence: int  # odd while the image is being changed
    changed_at: float  # Unix time of the last scan or write
    fresh_until: float = -math.inf  # by time.monotonic(): with no scan by then, the whole image is stale


@cache
def system_type(devices: tuple[str, ...]) -> type[System]:
    parts = {
        f"device{index}": Annotated[DeviceHealth, Part(f"Device {name}", prefix=f"{name}_")]
        for index, name in enumerate(devices)
    }
    return type("System", (System,), {"__annotations__": parts, "__doc__": System.__doc__})
