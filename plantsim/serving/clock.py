"""Keeps a simulator level with the wall clock."""

import time
from collections.abc import Callable

from plantsim.loading import Model
from plantsim.simulator import HEADROOM, Simulator

WALL_STEP = 0.25e-3  # about a round trip over loopback, so a client cannot tell it from continuous time
WALL_STEP_PER_ELEMENT = 1e-6  # keeps a large plant to a few percent of a core
SAMPLES = 2**22  # of history at the start, which leaves room for dead times to grow


def live_step(model: Model, speed: float) -> float:
    """The finest step, in plant seconds, that costs little time and memory."""
    transfers = model.process.transfers(model.values)
    longest = max((transfer.delay for transfer in transfers), default=0)
    wall = max(WALL_STEP, WALL_STEP_PER_ELEMENT * len(transfers))
    return max(speed * wall, HEADROOM * longest * len(model.plant.inputs) / SAMPLES)


class Clock:
    """Plant time is `speed` times the time since the start, so lateness never adds up."""

    def __init__(self, simulator: Simulator, speed: float, now: Callable[[], float] = time.monotonic) -> None:
        self.simulator, self.speed, self.now = simulator, speed, now
        self.start = now()

    def catch_up(self) -> None:
        """Called before each request, so that a read is of this moment and a write acts from it."""
        due = round((self.now() - self.start) * self.speed / self.simulator.state.step)
        if due > self.simulator.count:
            self.simulator.advance(due - self.simulator.count)
