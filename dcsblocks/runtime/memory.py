"""Shared memory with no name. It lives while a process holds it, so not even a kill leaves any behind."""

import mmap
import os
import tempfile


def create(content: bytes | bytearray) -> int:
    """A descriptor for a worker to inherit."""
    if hasattr(os, "memfd_create"):
        descriptor = os.memfd_create("dcsblocks")
    else:
        with tempfile.TemporaryFile() as file:
            descriptor = os.dup(file.fileno())
    with open(descriptor, "wb", closefd=False) as shared:
        shared.write(content or b"\0")
    return descriptor


def attach(descriptor: int, *, writable: bool) -> mmap.mmap:
    return mmap.mmap(descriptor, 0, access=mmap.ACCESS_WRITE if writable else mmap.ACCESS_READ)
