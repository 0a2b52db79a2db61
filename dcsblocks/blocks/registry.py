"""Finds block types by name: the built-in ones, and those that installed packages offer."""

import importlib
import pkgutil
from functools import cache
from importlib.metadata import EntryPoint, entry_points

from dcsblocks.blocks import library
from dcsblocks.blocks.block import Block
from dcsblocks.files.values import parse_choice

ENTRY_POINTS = "dcsblocks.blocks"


@cache
def _built_in() -> list[str]:
    return [module.name.upper() for module in pkgutil.iter_modules(library.__path__)]


@cache
def _installed() -> dict[str, EntryPoint]:
    return {entry.name.upper(): entry for entry in entry_points(group=ENTRY_POINTS)}


def type_names() -> list[str]:
    return sorted({*_built_in(), *_installed()})


@cache
def block_type(name: str) -> type[Block]:
    """The class for a type's name in upper case. Raises ValueError."""
    if name in _built_in():
        module = importlib.import_module(f"{library.__name__}.{name.lower()}")
        found = next(value for key, value in vars(module).items() if key.upper() == name)
    else:
        entry = _installed()[parse_choice(name, type_names())]
        try:
            found = entry.load()
        except Exception as error:
            raise ValueError(f"{name} cannot be loaded from {entry.value}: {error}") from error
    if not (isinstance(found, type) and issubclass(found, Block)):
        raise ValueError(f"{name} is not a subclass of dcsblocks.Block")
    return found
