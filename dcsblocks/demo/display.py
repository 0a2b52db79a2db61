"""The demo's live table."""

from collections.abc import Mapping
from typing import Any

from rich.table import Table
from rich.text import Text

from dcsblocks.client import Reading

SHOWN = "PTDESC", "PV", "SP", "OP", "MODE", "INITMAN"
Loops = Mapping[str, Mapping[str, Reading]]  # by tag, then parameter


def clock(seconds: float) -> str:
    return f"{int(seconds // 3600)}:{int(seconds // 60 % 60):02}:{int(seconds % 60):02}"


def _cell(loop: Mapping[str, Reading], name: str) -> str:
    if name not in loop:
        return ""
    value: Any = loop[name].value
    if value is None:
        return "BAD"
    if name == "MODE" and "INITMAN" in loop and loop["INITMAN"].value:
        return f"{value} INIT"
    return f"{value:.3f} {loop[name].unit}".rstrip() if isinstance(value, float) else str(value)


def table(loops: Loops, seconds: float) -> Table:
    result = Table(title=f"Plant time {clock(seconds)}", caption="Ctrl-C stops the demo")
    result.add_column("Tag")
    result.add_column("Description")
    for name in SHOWN[1:-1]:
        result.add_column(name, justify="left" if name == "MODE" else "right", no_wrap=True)
    for tag, loop in loops.items():
        result.add_row(tag, *(Text(_cell(loop, name)) for name in SHOWN[:-1]))
    return result


def line(loops: Loops, seconds: float) -> str:
    """The same for a log, where nothing can be redrawn."""
    parts = (
        " ".join([tag, *(f"{name} {_cell(loop, name)}" for name in ("PV", "SP", "OP") if name in loop)])
        for tag, loop in loops.items()
    )
    return " | ".join([clock(seconds), *parts])
