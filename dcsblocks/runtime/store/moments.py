"""When something was stored, in terms that survive a step of the system clock."""

import contextlib
import math
import time
from functools import cache
from pathlib import Path
from typing import NamedTuple, Self


@cache
def _boot() -> str:
    with contextlib.suppress(OSError):
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    return ""


class Moment(NamedTuple):
    wall: float
    boot: str
    uptime: float

    @classmethod
    def now(cls) -> Self:
        return cls(
            time.time(), _boot(), time.clock_gettime(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))
        )

    def age(self) -> float:
        """In seconds; infinite if it cannot be known, as on a machine that boots without the time."""
        now = self.now()
        age = now.uptime - self.uptime if self.boot and self.boot == now.boot else now.wall - self.wall
        return age if age >= 0 else math.inf
