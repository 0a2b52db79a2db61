"""A plant that stands still until told to move, by JSON lines on standard input, which no link fault cuts.

    {"write": {...}, "folder": "...", "advance": 1, "read": ["y"]}  →  {"time": 1.0, "values": [3.0], "link": "up"}

Every key is optional, and they apply in that order. A refusal is {"error": "..."}.
"""

import asyncio
import json
import sys
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any

from plantsim.simulator import Simulator

MOST_LINE = 2**24


def obey(simulator: Simulator, order: dict[str, Any]) -> dict[str, Any]:
    """Raises ValueError."""
    names = [simulator.spelled(name) for name in order.get("read", ())]
    simulator.write(order.get("write", {}), Path(order["folder"]) if "folder" in order else None)
    simulator.advance(order.get("advance", 0))
    values = [simulator.read(name) for name in names]
    return {"time": simulator.time, "values": values, "link": simulator.link.name.lower()}


async def take_orders(
    simulator: Simulator, publish: Callable[[], Awaitable[None]], reply: Callable[[str], None]
) -> None:
    """Until standard input, which must be a pipe, closes."""
    orders = asyncio.StreamReader(MOST_LINE)
    await asyncio.get_running_loop().connect_read_pipe(
        lambda: asyncio.StreamReaderProtocol(orders), sys.stdin
    )
    while line := await orders.readline():
        try:
            answer = obey(simulator, json.loads(line))
        except (ValueError, KeyError) as error:
            answer = {"error": str(error)}
        await publish()
        reply(json.dumps(answer))
