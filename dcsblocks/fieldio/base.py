"""The interface every driver has, and the handling of bad channels that they share."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dcsblocks.fieldio.spec import Channel, Device


class DeviceDown(Exception):
    """The device as a whole cannot be used until the driver connects again. The text is the cause."""


class Reading(NamedTuple):
    values: NDArray[np.float64]  # NaN if bad
    uncertain: NDArray[np.bool_]


class Sample(NamedTuple):
    """One channel as read."""

    value: float = math.nan
    uncertain: bool = False
    fault: str = ""


def fit(value: float, datatype: str) -> float:
    """The nearest value that a numpy type can hold."""
    if datatype[0] == "f":
        largest = float(np.finfo(datatype).max)
        return min(max(value, -largest), largest)
    limits = np.iinfo(datatype)
    return round(min(max(value, limits.min), limits.max))


class Driver(ABC):
    """One device. Make one call at a time; after DeviceDown, connect again.

    Values are raw field values, one a channel. `faults` gives the cause for each channel that the last
    read found bad, by position; `refused` does so for outputs whose last write the device refused.
    """

    def __init__(self, device: Device, channels: Sequence[Channel]) -> None:
        self.device = device
        self.channels = tuple(channels)
        self.faults: dict[int, str] = {}
        self.refused: dict[int, str] = {}
        self.on_reply: Callable[[], None] = lambda: None
        self._outputs = [index for index, channel in enumerate(channels) if channel.output]
        self._digital = np.array([channel.digital for channel in channels], bool)
        self._field = np.full(len(channels), np.nan)

    @abstractmethod
    async def connect(self) -> None:
        """Open a new connection, closing any old one."""

    @abstractmethod
    async def close(self) -> None:
        """Safe to call at any time."""

    async def read(self) -> Reading:
        """Every channel, outputs too. An output is bad from a refused write until an accepted one."""
        samples = await self._read()
        values = np.array([sample.value for sample in samples], float)
        bad = ~np.isfinite(values)
        self._field = np.where(bad, np.nan, values)
        self.faults = self.refused | {
            index: samples[index].fault or f"the value is {values[index]}"
            for index in np.flatnonzero(bad).tolist()
        }
        values = np.where(self._digital, values != 0, values)
        values[list(self.faults)] = np.nan
        return Reading(values, np.array([sample.uncertain for sample in samples], bool) & ~np.isnan(values))

    async def write(self, values: NDArray[np.float64] | Sequence[float]) -> None:
        """Write each output once. NaN, and the values of inputs, are left out."""
        given = np.asarray(values, float)
        given = np.where(self._digital & ~np.isnan(given), given != 0, given)
        await self._write_some(self._outputs, given)

    async def retry(self) -> None:
        """Offer refused outputs the values just read from them, which tests the path and moves nothing."""
        await self._write_some(list(self.refused), self._field)

    async def _write_some(self, indices: list[int], values: NDArray[np.float64]) -> None:
        numbers = values.tolist()
        if wanted := {index: numbers[index] for index in indices if not math.isnan(numbers[index])}:
            refusals = await self._write(wanted)
            self.refused = {index: cause for index, cause in self.refused.items() if index not in wanted}
            self.refused |= {index: f"write refused: {cause}" for index, cause in refusals.items()}

    def _silence(self) -> str:
        return f"no reply within {self.device.timeout:g} s"

    @abstractmethod
    async def _read(self) -> list[Sample]: ...

    @abstractmethod
    async def _write(self, values: dict[int, float]) -> dict[int, str]:
        """Gives the cause for each channel refused."""
