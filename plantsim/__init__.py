"""Simulated processes that stand in for hardware, over Modbus TCP and OPC UA."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from plantsim.rig.result import Result
    from plantsim.rig.scenario import Scenario

__all__ = ["Result", "Scenario"]


def __getattr__(name: str) -> Any:
    """Imported on first use, so that the pytest plugin and `--help` load no numerics."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.rig.{name.lower()}"), name)
