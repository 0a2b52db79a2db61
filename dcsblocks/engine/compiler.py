"""Compiles a block type's kernel, and caches it under a fingerprint of everything the kernel is made from.

numba's own cache notices only edits to the file of the function it is given, so the fingerprint goes into the
function's name. That also gives each kernel its own cache files, so processes may compile side by side.
"""

import hashlib
import os
import sys
from collections.abc import Callable, Iterator
from enum import Enum
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core.caching import UserProvidedCacheLocator

from dcsblocks.blocks.block import Block
from dcsblocks.blocks.struct import Struct, per_type
from dcsblocks.engine import native
from dcsblocks.engine.kernel import kernel_for
from dcsblocks.files.errors import BadInput

COMPILED = not numba.config.DISABLE_JIT
_INTS, _REALS = types.CPointer(types.int32), types.CPointer(types.float64)
KERNEL = types.void(
    types.CPointer(types.uint8), _INTS, types.int64, types.int64, _INTS, _REALS, types.int64, types.float64
)


def cache_folder() -> Path:
    home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111
    return Path(numba.config.CACHE_DIR or home / "dcsblocks")


def cache_name(*functions: Callable[..., Any]) -> str:
    recipe = _Recipe()
    for function in functions:
        recipe.add(function)
    return f"{functions[0].__name__}_{recipe.fingerprint()}"


def is_cached(function: Callable[..., Any]) -> bool:
    """For this installation: numba gives each a folder of its own."""
    folder = cache_folder() / UserProvidedCacheLocator.get_suitable_cache_subpath(
        function.__code__.co_filename
    )
    return any(folder.glob(f"*{cache_name(function)}*.nbc"))


def cached(
    function: Callable[..., Any], decorator: Callable[..., Any], *made_from: Callable[..., Any]
) -> Any:
    """`decorator(cache=...)(function)`, recompiled whenever it or anything that it calls is edited."""
    if not COMPILED:
        return function
    function.__qualname__ = cache_name(function, *made_from)
    configured = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(cache_folder())
    try:
        return decorator(cache=True)(function)
    except (RuntimeError, OSError):  # no folder can be written, or the disk is full
        return decorator(cache=False)(function)
    finally:
        numba.config.CACHE_DIR = configured


@per_type
def kernel(kind: type[Block]) -> Any:
    """A C function with an `address`; or, under NUMBA_DISABLE_JIT=1, the Python function."""
    try:
        return cached(kernel_for(kind), lambda cache: numba.cfunc(KERNEL, cache=cache))
    except numba.core.errors.NumbaError as error:
        raise BadInput(
            f"the block type {kind.__module__}.{kind.__name__} cannot be compiled: {_innermost(error)}"
        ) from None


def _innermost(error: Exception) -> str:
    """numba wraps the real cause once for each call that leads to it."""
    lines = [line.strip() for line in str(error).splitlines() if line.strip()]
    first = max((index for index, line in enumerate(lines) if "Error:" in line), default=0)
    place = next(
        (index for index, line in enumerate(lines[first:], first) if line.startswith("File ")), len(lines)
    )
    return "\n".join(lines[first : place + 1])


class _Recipe:
    """Finds the functions, methods, Structs and constants that code can reach, and lets numba use them."""

    def __init__(self) -> None:
        self.facts = {repr((numba.__version__, sys.version_info, numba.config.BOUNDSCHECK))}
        self.facts.add(Path(native.__file__).read_text(encoding="utf-8"))
        self.seen: set[Any] = set()
        self.structs: list[type[Struct]] = []
        self.names: set[str] = set()

    def fingerprint(self) -> str:
        return hashlib.sha256("\0".join(sorted(self.facts)).encode()).hexdigest()[:20]

    def add(self, function: Any) -> None:
        if function in self.seen:
            return
        self.seen.add(function)
        code = function.__code__
        self.facts.add(
            repr((function.__module__, code.co_qualname, function.__defaults__, *_code_facts(code)))
        )
        cells = (cell.cell_contents for cell in function.__closure__ or ())
        for name, value in zip(code.co_freevars, cells, strict=True):
            self.add_value(f"{code.co_qualname}.{name}", value)
        for name in _names(code):
            if name in function.__globals__:
                self.add_value(f"{function.__module__}.{name}", function.__globals__[name])
            if name not in self.names:
                self.names.add(name)
                for struct in list(self.structs):
                    self.add_method(struct, name)

    def add_value(self, name: str, value: Any) -> None:
        if isinstance(value, FunctionType):
            self.facts.add(f"{name}={value.__module__}.{value.__code__.co_qualname}")
            if not value.__module__.startswith(("numpy", "numba")):
                native.allow_function(value)
                self.add(value)
        elif isinstance(value, type) and issubclass(value, Struct):
            native.allow_view(value)
            self.add_struct(value)
        elif isinstance(value, type) and issubclass(value, Enum):
            self.facts.add(f"{name}={list(value)}")
        elif isinstance(value, np.ndarray):
            self.facts.add(f"{name}={value.tolist()}")
        elif isinstance(value, int | float | tuple):
            self.facts.add(f"{name}={value!r}")

    def add_struct(self, struct: type[Struct]) -> None:
        if struct in self.structs:
            return
        self.structs.append(struct)
        self.facts.add(repr((struct, [(f.name, f.code, f.offset, f.count) for f in struct.fields.values()])))
        for field in struct.fields.values():
            if (inner := field.item or field).is_struct:
                self.facts.add(repr((struct, field.name, inner.type, inner.size)))
                self.add_struct(inner.type)
        for name in list(self.names):
            self.add_method(struct, name)

    def add_method(self, struct: type[Struct], name: str) -> None:
        if isinstance(method := getattr(struct, name, None), FunctionType):
            self.facts.add(repr((struct, name, method.__qualname__)))
            native.allow_method(struct, name)
            self.add(method)


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _code_facts(code: CodeType) -> Iterator[object]:
    yield code.co_code, code.co_names
    for constant in code.co_consts:
        yield from _code_facts(constant) if isinstance(constant, CodeType) else (constant,)
