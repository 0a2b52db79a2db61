"""A command that serves until it is stopped."""

import asyncio
import contextlib
import ctypes
import signal
import sys
from collections.abc import AsyncIterator, Callable
from typing import Any, NamedTuple

_PR_SET_PDEATHSIG = 1


class Ended(Exception):
    """A service ended by itself, with this exit status. It has printed why."""


class Service(NamedTuple):
    process: asyncio.subprocess.Process
    words: list[str]  # of its `ready` line


@contextlib.asynccontextmanager
async def serving(package: str, *arguments: object, show: Callable[[str], None]) -> AsyncIterator[Service]:
    """Runs `python -m package` from its `ready` line on. Every other line it prints goes to `show`."""
    process = await asyncio.create_subprocess_exec(
        *(sys.executable, "-P", "-m", package, *map(str, arguments)),
        stdin=asyncio.subprocess.DEVNULL,
        stdout=asyncio.subprocess.PIPE,
        stderr=asyncio.subprocess.STDOUT,
        process_group=0,  # Ctrl-C reaches the parent alone, which stops its services in order
        preexec_fn=_end_with_parent,
    )
    ready: asyncio.Future[list[str]] = asyncio.get_running_loop().create_future()

    async def relay() -> None:
        assert process.stdout
        async for data in process.stdout:
            line = data.decode(errors="replace").rstrip()
            if line.startswith("ready") and not ready.done():
                ready.set_result(line.split())
            else:
                show(line)

    relaying = asyncio.create_task(relay())
    try:
        waits: list[asyncio.Future[Any]] = [ready, relaying]
        await asyncio.wait(waits, return_when=asyncio.FIRST_COMPLETED)
        if not ready.done():
            raise Ended(await process.wait())
        yield Service(process, ready.result())
    finally:
        with contextlib.suppress(ProcessLookupError):
            process.terminate()
        await process.wait()
        await relaying


def _end_with_parent() -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
