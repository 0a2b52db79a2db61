"""Asks Linux for what keeps a scan on time."""

import ctypes
import os
import sys
from collections.abc import Callable

from dcsblocks.engine.running import Realtime

_MCL_CURRENT, _MCL_ONFAULT, _PR_SET_TIMERSLACK = 1, 4, 29
SHORTEST_PERIOD = 0.001  # any faster, and a real-time scan could starve the drivers


def _libc(name: str, *arguments: int) -> None:
    if getattr(ctypes.CDLL(None, use_errno=True), name)(*map(ctypes.c_ulong, arguments)):
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


def claim(settings: Realtime, period: float) -> str:
    """For the calling thread. Says what was granted and what was not."""
    if sys.platform != "linux":
        return "none on this system"
    wishes: dict[str, Callable[[], None]] = {}
    if settings.priority and period >= SHORTEST_PERIOD:
        priority = os.sched_param(settings.priority)
        wishes[f"SCHED_FIFO {settings.priority}"] = lambda: os.sched_setscheduler(0, os.SCHED_FIFO, priority)
    # ONFAULT locks the pages in use, and not the whole of the compiler's libraries.
    wishes["locked memory"] = lambda: _libc("mlockall", _MCL_CURRENT | _MCL_ONFAULT)
    wishes["minimal timer slack"] = lambda: _libc("prctl", _PR_SET_TIMERSLACK, 1, 0, 0, 0)
    if (cpu := settings.cpu) is not None:
        wishes[f"CPU {cpu}"] = lambda: os.sched_setaffinity(0, {cpu})
    outcomes = []
    for wish, ask in wishes.items():
        try:
            ask()
            outcomes.append(f"{wish} granted")
        except OSError as error:
            outcomes.append(f"{wish} refused ({error.strerror})")
    return ", ".join(outcomes if cpu is not None else [*outcomes, "any CPU"])


def relinquish() -> None:
    if sys.platform == "linux":
        os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))
