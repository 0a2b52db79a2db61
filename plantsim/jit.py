"""Compilation with numba, cached where that is possible."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])

_KERNEL = ("*.py", "faults/*.py", "processes/*.py")
_SOURCES = b"".join(
    path.read_bytes() for part in _KERNEL for path in sorted(Path(__file__).parent.glob(part))
)
_VERSION = hashlib.sha256(_SOURCES).hexdigest()[:12]


def inlined(function: F) -> F:
    """A part of a compiled function. Inlining spares counting references to every array of the state."""
    return cast(F, numba.njit(function, inline="always", error_model="numpy"))


def helper(function: F) -> F:
    """A part of a compiled function that does not take the whole state. It is compiled once, and called."""
    return cast(F, numba.njit(function, error_model="numpy"))


def compiled(function: F) -> F:
    """An entry point, kept on disk. Call it with one set of types: then racing writers write the same.

    It may make no arrays, which spares it counting references to them.
    """
    # numba names the cache after the function, and would miss an edit to a helper in another file.
    function.__qualname__ += f"_{_VERSION}"
    try:
        return cast(F, numba.njit(function, cache=True, error_model="numpy", _nrt=False))
    except RuntimeError:  # neither the install folder nor the user's cache folder can be written
        return cast(F, numba.njit(function, error_model="numpy", _nrt=False))
