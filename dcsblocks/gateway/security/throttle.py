"""Slows the guessing of passwords, and locks nobody out: an operator must always be able to get in."""

import asyncio
import time
from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor
from weakref import WeakValueDictionary

FIRST_PAUSE, LONGEST_PAUSE = 0.25, 3.0  # seconds; the longest is within the timeouts of common clients
REMEMBERED = 10_000


def pause(failures: int) -> float:
    return min(FIRST_PAUSE * 2.0 ** min(failures - 1, 32), LONGEST_PAUSE) if failures else 0.0


class Throttle:
    """Failures count for a name at an address, so a guesser slows neither other users nor other machines."""

    def __init__(self) -> None:
        self._failures: dict[tuple[str, str], tuple[int, float]] = {}  # how many, and when the last was
        self._locks: WeakValueDictionary[Hashable, asyncio.Lock] = WeakValueDictionary()
        self._hasher = ThreadPoolExecutor(1, "passwords")  # each hash takes 32 MiB and a core

    async def attempt(self, address: str, name: str, check: Callable[[], bool]) -> bool:
        key = address, name
        async with self._lock(key):
            failures, last = self._failures.get(key, (0, 0.0))
            await asyncio.sleep(last + pause(failures) - time.monotonic())
            async with self._lock(address):  # addresses take turns, however many names one of them tries
                right = await asyncio.get_running_loop().run_in_executor(self._hasher, check)
            self._failures.pop(key, None)
            if not right:
                self._failures[key] = failures + 1, time.monotonic()
                if len(self._failures) > REMEMBERED:
                    del self._failures[next(iter(self._failures))]
            return right

    def _lock(self, key: Hashable) -> asyncio.Lock:
        return self._locks.setdefault(key, asyncio.Lock())
