"""Fairness between connections, which share one event loop."""

import asyncio
import time
import types
from collections.abc import Coroutine, Generator
from typing import Any

HEAVY = 0.025  # seconds of work on one request
_TURNS = 6  # of the loop: enough for a light request to be read and answered


class Turnstile:
    """After a heavy request a connection queues here, so light ones get in between however many are heavy."""

    def __init__(self) -> None:
        self._lock = asyncio.Lock()
        self._queued = 0

    async def serve(self, request: Coroutine[Any, Any, None]) -> None:
        spent, held = await _timed(request)
        await asyncio.sleep(0)
        if spent < HEAVY:
            return
        self._queued += 1
        try:
            async with self._lock:
                if self._queued > 1:  # several heavy clients get half of the time between them
                    await asyncio.sleep(2 * held)
                for _ in range(_TURNS):
                    await asyncio.sleep(0.001)
        finally:
            self._queued -= 1


@types.coroutine
def _timed(work: Coroutine[Any, Any, None]) -> Generator[Any, Any, tuple[float, float]]:
    """Awaits it. Gives its CPU time and how long it held the loop, without the tasks that ran while it waited."""
    spent, held, error = 0.0, 0.0, None
    while True:
        cpu, wall = time.thread_time(), time.monotonic()
        try:
            awaited = work.throw(error) if error else work.send(None)
        except StopIteration:
            break
        finally:
            spent, held, error = spent + time.thread_time() - cpu, held + time.monotonic() - wall, None
        try:
            yield awaited
        except BaseException as thrown:
            error = thrown
    return spent, held
