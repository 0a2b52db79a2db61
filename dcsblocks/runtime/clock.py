"""Deadlines on a fixed grid."""

import math


class Deadlines:
    """Deadline n is `start + n·period`, so lateness never accumulates. Each is either run or an overrun."""

    def __init__(self, start: float, period: float) -> None:
        self._start, self._period = start, period
        self._index = 0
        self.overruns = 0

    @property
    def due(self) -> float:
        return self._start + self._index * self._period

    def begin(self, now: float) -> float:
        """A scan starts, for the latest deadline that has come. Returns how long after the awaited one."""
        lateness = now - self.due
        self._skip_to(math.floor((now - self._start) / self._period))
        return lateness

    def end(self, now: float) -> None:
        """The scan is over. Deadlines that passed during it are skipped, not made up."""
        self._index += 1
        self._skip_to(math.ceil((now - self._start) / self._period))

    def _skip_to(self, index: int) -> None:
        self.overruns += max(index - self._index, 0)
        self._index = max(index, self._index)
