"""Where the scan and the drivers meet: one mailbox each way, in shared memory.

The rule against bumps. Each output has an epoch, which the driver advances whenever the field may have
moved without the scan knowing. The scan is shown a new epoch as a bad read-back first, then as the field's
value. It marks each output with the epoch of the good read-back it was computed from (its basis), and the
driver writes only those whose basis is the present epoch.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from dcsblocks.fieldio.mailbox import Fields, Mailbox

if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence
    from mmap import mmap

    from numpy.typing import NDArray

    from dcsblocks.fieldio.spec import Channel, Device

NO_EPOCH = 0


class Inputs(NamedTuple):
    values: NDArray[np.float64]  # per channel, NaN if bad
    uncertain: NDArray[np.bool_]  # per channel
    online: NDArray[np.bool_]  # per device
    errors: NDArray[np.int64]  # per device: lost links and failed attempts to connect


class Outputs(NamedTuple):
    """What one scan gave."""

    values: NDArray[np.float64]
    basis: NDArray[np.int64]
    next_scan: float


def _fields(devices: int, channels: int) -> tuple[Fields, Fields]:
    """The message to the scan and the message to the drivers."""
    return [
        ("expires", "f8", (devices,)),
        ("errors", "i8", (devices,)),
        ("values", "f8", (channels,)),
        ("epochs", "i8", (channels,)),
        ("uncertain", "?", (channels,)),
        ("tried", "?", (devices,)),
    ], [("next_scan", "f8", ()), ("values", "f8", (channels,)), ("basis", "i8", (channels,))]


class Exchange:
    """Each process makes its own over the same buffer, which starts as zeros. Times are time.monotonic()."""

    @staticmethod
    def size(devices: Mapping[str, Device], channels: Sequence[Channel]) -> int:
        return sum(map(Mailbox.size, _fields(len(devices), len(channels))))

    def __init__(
        self,
        devices: Mapping[str, Device],
        channels: Sequence[Channel],
        buffer: mmap | memoryview | bytearray,
    ) -> None:
        inward, outward = _fields(len(devices), len(channels))
        memory = np.frombuffer(buffer, np.uint8, self.size(devices, channels))
        self._inward = Mailbox(inward, memory[: Mailbox.size(inward)])
        self._outward = Mailbox(outward, memory[Mailbox.size(inward) :])
        self._numbers = {name: number for number, name in enumerate(devices)}
        self._device = np.array([self._numbers[channel.device] for channel in channels], np.intp)
        self._output = np.array([channel.output for channel in channels], bool)
        self._announced = np.full(len(channels), NO_EPOCH)
        self._basis = np.full(len(channels), NO_EPOCH)

    # The scan's side

    @property
    def seen(self) -> NDArray[np.int64]:
        """The epochs shown so far, which a scan that takes over from this one continues with."""
        return self._announced

    @seen.setter
    def seen(self, epochs: NDArray[np.int64]) -> None:
        self._announced = epochs

    def tried(self) -> bool:
        """Every device has answered or failed once."""
        self._inward.fetch()
        return bool(self._inward["tried"].all())

    def take(self, now: float) -> Inputs:
        inward = self._inward
        inward.fetch()
        online = now < inward["expires"]
        settled = ~self._output | (inward["epochs"] == self._announced)
        good = online[self._device] & settled & ~np.isnan(inward["values"])
        self._announced[:] = inward["epochs"]
        self._basis = np.where(good, inward["epochs"], NO_EPOCH)
        values = np.where(good, inward["values"], np.nan)
        return Inputs(values, inward["uncertain"] & good, online, inward["errors"].copy())

    def give(self, outputs: NDArray[np.float64], next_scan: float) -> None:
        """Send the outputs computed from the last `take`. NaN is not written."""
        # A block that drives on against a bad read-back has not seen it (it may run less often than the
        # scan), so that read-back stays bad until the block lets go.
        self._announced[(self._basis == NO_EPOCH) & ~np.isnan(outputs)] = NO_EPOCH
        self._outward["values"][:] = outputs
        self._outward["basis"][:] = self._basis
        self._outward["next_scan"][...] = next_scan
        self._outward.post()

    # The drivers' side

    def collect(self) -> Outputs | None:
        """The latest scan's outputs, once only."""
        outward = self._outward
        if not outward.fetch():
            return None
        return Outputs(outward["values"].copy(), outward["basis"].copy(), float(outward["next_scan"]))

    def port(self, device: str) -> Port:
        self._inward.fetch()
        number = self._numbers[device]
        return Port(self._inward, number, np.flatnonzero(self._device == number))


class Port:
    """One device's part of the exchange, for its driver. Arrays hold that device's channels only."""

    def __init__(self, mailbox: Mailbox, device: int, rows: NDArray[np.intp]) -> None:
        self._mailbox, self._device, self._rows = mailbox, device, rows
        self._epochs = mailbox["epochs"][rows] + 1

    def new_epoch(self) -> None:
        """Pass no output until the scan has seen the next values published."""
        self._epochs += 1

    def writable(self, outputs: Outputs) -> NDArray[np.float64]:
        """This device's outputs, with NaN for those that could bump the field."""
        return np.where(outputs.basis[self._rows] == self._epochs, outputs.values[self._rows], np.nan)

    def publish(self, values: NDArray[np.float64], uncertain: NDArray[np.bool_], expires: float) -> None:
        self._epochs[np.isnan(values)] += 1
        self._mailbox["values"][self._rows] = values
        self._mailbox["uncertain"][self._rows] = uncertain
        self._mailbox["epochs"][self._rows] = self._epochs
        self.expire_at(expires)

    def expire_at(self, expires: float) -> None:
        self._mailbox["expires"][self._device] = expires
        self._mailbox["tried"][self._device] = True
        self._mailbox.post()

    def fail(self) -> None:
        self._mailbox["errors"][self._device] += 1
        self.expire_at(0.0)
