"""dcsblocks: a soft PLC/DCS runtime with TDC3000-style function blocks and dead-time compensation."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dcsblocks.blocks.block import Block
    from dcsblocks.blocks.measured import Measured
    from dcsblocks.blocks.parameters import Input, Option, Output, Tuning
    from dcsblocks.engine.controller import Controller
    from dcsblocks.engine.writes import WriteRefused
    from dcsblocks.files.errors import BadInput

__all__ = [
    "BadInput",
    "Block",
    "Controller",
    "Input",
    "Measured",
    "Option",
    "Output",
    "Tuning",
    "WriteRefused",
]

# Imported on first use, so that each process loads only what it needs.
_HOMES = {
    "Block": "blocks.block",
    "Measured": "blocks.measured",
    "Input": "blocks.parameters",
    "Option": "blocks.parameters",
    "Output": "blocks.parameters",
    "Tuning": "blocks.parameters",
    "BadInput": "files.errors",
    "Controller": "engine.controller",
    "WriteRefused": "engine.writes",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
