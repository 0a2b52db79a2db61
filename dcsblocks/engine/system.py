"""The reserved point SYSTEM, which is also the header of the image."""

import math
from functools import cache
from typing import Annotated, ClassVar

from dcsblocks.blocks.alarm import Alarm, Priority
from dcsblocks.blocks.block import Block
from dcsblocks.blocks.parameters import Output, Part, Tuning
from dcsblocks.blocks.struct import Struct


class DeviceHealth(Struct):
    rarely_used: ClassVar[bool] = True  # so that System's own fields keep their places

    online: Annotated[bool, Output("Answers within its timeout")] = False
    errors: Annotated[int, Output("Failed exchanges since the start")] = 0


class Urgent(Alarm):
    pr: Annotated[Priority, Tuning("Priority", wire=False)] = Priority.HIGH


class System(Block):
    """The health of the controller. Each device adds NAME_ONLINE, NAME_ERRORS and the alarm NAME_DOWN."""

    scans: Annotated[int, Output("Scans run since the start")] = 0
    overruns: Annotated[int, Output("Scans skipped because their time had passed")] = 0
    period: Annotated[float, Output("The scan period by the clock", "ms")] = 0.0
    exectime: Annotated[float, Output("Execution time of the last scan", "ms")] = 0.0
    execmax: Annotated[float, Output("Longest execution time", "ms")] = 0.0
    lateness: Annotated[float, Output("How late the last scan started", "ms")] = 0.0
    latemax: Annotated[float, Output("Greatest lateness", "ms")] = 0.0

    restarts: Annotated[int, Output("Workers restarted since the start")] = 0
    revision: Annotated[int, Output("Online changes since the start")] = 0
    overrun: Annotated[Alarm, Part("Scans were skipped in the last minute")]
    retain: Annotated[Alarm, Part("Changes not retained: the state folder cannot be written")]
    unsent: Annotated[
        Urgent, Part("In the last minute, a written OP was found not to have reached the field")
    ]
    damaged: Annotated[Alarm, Part("Stored state was damaged at the last start")]

    writes: int  # accepted so far; it orders the stored changes against the checkpoints
    sequence: int  # odd while the image is being changed
    stopped_at: float = math.nan  # by time.monotonic(): the start of the outage that the next scan ends
    changed_at: float  # Unix time of the last scan or write
    fresh_until: float = -math.inf  # by time.monotonic(): with no scan by then, the whole image is stale


@cache
def system_type(devices: tuple[str, ...]) -> type[System]:
    parts: dict[str, object] = {}
    for name in devices:
        parts[f"health_{name}"] = Annotated[DeviceHealth, Part(f"Device {name}", prefix=f"{name}_")]
        parts[f"down_{name}"] = Annotated[Alarm, Part(f"Device {name} is down", prefix=f"{name}_down")]
    return type("System", (System,), {"__annotations__": parts, "__doc__": System.__doc__})
