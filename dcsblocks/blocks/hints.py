"""Hints to the compiler. They change the speed of a scan, and never a result."""

from typing import Any


def rare(condition: bool) -> bool:
    """The condition itself, which is false in a usual scan. The compiler lays that path out straight."""
    return condition


def prefetch(memory: Any, offset: int) -> None:
    """Have the processor start to fetch the memory at this offset. An offset outside it does no harm."""
