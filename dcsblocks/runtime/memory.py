"""Shared memory with no name. It lives while a process holds it, so not even a kill leaves any behind."""

import contextlib
import mmap
import os
import tempfile
from typing import NamedTuple


class Region(NamedTuple):
    descriptor: int
    offset: int
    length: int

    def attach(self, *, writable: bool) -> mmap.mmap:
        access = mmap.ACCESS_WRITE if writable else mmap.ACCESS_READ
        return mmap.mmap(self.descriptor, self.length, access=access, offset=self.offset)

    def release(self) -> None:
        """Give the memory back. Whoever still has it attached reads zeros."""
        with self.attach(writable=True) as memory, contextlib.suppress(AttributeError, OSError):
            memory.madvise(mmap.MADV_REMOVE)


class Arena:
    """One descriptor, which every worker inherits, so that a running worker can attach a later region."""

    def __init__(self) -> None:
        if hasattr(os, "memfd_create"):
            self.descriptor = os.memfd_create("dcsblocks")
        else:
            with tempfile.TemporaryFile() as file:
                self.descriptor = os.dup(file.fileno())
        self._end = 0

    def add(self, content: bytes | bytearray) -> Region:
        region = Region(self.descriptor, self._end, max(len(content), 1))
        self._end += region.length + -region.length % mmap.ALLOCATIONGRANULARITY
        os.ftruncate(self.descriptor, self._end)
        with region.attach(writable=True) as memory:
            memory[: len(content)] = content
        return region
