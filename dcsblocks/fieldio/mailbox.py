"""The latest message from one process to another, in shared memory and without locks.

The sender fills two slots in turn, so the last whole message survives its death in mid-update. A checksum
tells a whole message from a torn one, whatever order the processor makes stores visible in.
"""

import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

Fields = list[tuple[str, str, tuple[int, ...]]]
CHECKSUM_BYTES = 8


def _layout(fields: Fields) -> np.dtype[np.void]:
    return np.dtype([("checksum", "u8"), ("serial", "u8"), *fields], align=True)


def _checksum(message: NDArray[np.uint8]) -> int:
    return zlib.crc32(message[CHECKSUM_BYTES:].data)


class Mailbox:
    """`mailbox[field]` is this process's own copy: `post` sends it and `fetch` replaces it."""

    @staticmethod
    def size(fields: Fields) -> int:
        return 2 * _layout(fields).itemsize

    def __init__(self, fields: Fields, memory: NDArray[np.uint8]) -> None:
        layout = _layout(fields)
        self._slots = memory.reshape(2, layout.itemsize)
        self._serials = memory.view(layout)["serial"]
        self._own = np.zeros(layout.itemsize, np.uint8)
        record = self._own.view(layout).reshape(())
        self._fields = {name: record[name] for name in layout.names or ()}
        self.fetch()

    def __getitem__(self, field: str) -> NDArray[Any]:
        return self._fields[field]

    def post(self) -> None:
        self["serial"][...] += 1
        self["checksum"][...] = _checksum(self._own)
        self._slots[int(self["serial"]) % 2] = self._own

    def fetch(self) -> bool:
        """Take the newest whole message. False if there is none newer than our copy."""
        serials, known = self._serials.tolist(), int(self["serial"])
        for slot in (0, 1) if serials[0] > serials[1] else (1, 0):
            if serials[slot] > known:
                message = self._slots[slot].copy()
                checksum, serial = message[: 2 * CHECKSUM_BYTES].view(np.uint64).tolist()
                if serial > known and checksum == _checksum(message):
                    self._own[:] = message
                    return True
        return False
