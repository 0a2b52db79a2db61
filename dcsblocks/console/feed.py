"""A page's WebSocket. The page names what it shows, and gets all of it afresh twice a second.

Each frame is one Read, so its values are of one scan and its arrival proves them live.
"""

import asyncio
import contextlib
import json
import math
import time
from typing import Any

from aiohttp import WSCloseCode, WSMsgType, web

from dcsblocks.client import Refused
from dcsblocks.console.link import Link
from dcsblocks.gateway.stack import ua

MOST_NAMES = 900
PERIOD = 0.5  # seconds
_LEAST_PERIOD = 0.1  # however often the page changes its list
_PATIENCE = 2.5
_ENUMERATIONS = ua.VariantType.UInt32, ua.VariantType.Int32


class Feed:
    def __init__(self, socket: web.WebSocketResponse, link: Link) -> None:
        self._socket, self._link = socket, link
        self._names: list[str] = []
        self._changed = asyncio.Event()
        self._spellings: dict[str, dict[int, str]] = {}
        self._alarms: object = None  # as last sent

    async def run(self) -> None:
        sending = asyncio.create_task(self._send())
        try:
            async for message in self._socket:
                if (names := _names(message.data) if message.type == WSMsgType.TEXT else None) is None:
                    await self._socket.close(code=WSCloseCode.POLICY_VIOLATION)
                else:
                    self._names = names
                    self._changed.set()
        finally:
            sending.cancel()

    async def _send(self) -> None:
        with contextlib.suppress(OSError):
            while not self._link.ended:
                self._link.used = time.monotonic()
                self._changed.clear()
                await self._socket.send_json({"user": self._link.user, **await self._frame()})
                await asyncio.sleep(_LEAST_PERIOD)
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(self._changed.wait(), PERIOD - _LEAST_PERIOD)
        await self._socket.close()

    async def _frame(self) -> dict[str, Any]:
        link, names = self._link, self._names
        try:
            edition = link.points.edition
            async with asyncio.timeout(_PATIENCE):
                scans, *found = await link.read(["SYSTEM.SCANS", *names])
                results = dict(zip(names, found, strict=True))
                await self._spell(results)
        except (Refused, OSError, ua.UaError):
            return {"lost": "the controller does not answer" if link.up else link.reason}
        frame = {
            "time": time.time(),
            "edition": edition,
            "stopped": not scans.StatusCode.is_good(),
            "values": {name: self._shown(name, result) for name, result in results.items()},
            "worst": link.alarms.worst({name.partition(".")[0] for name in names}),
        }
        if (alarms := link.alarms.summary()) is not self._alarms:
            frame["alarms"] = self._alarms = alarms
        return frame

    async def _spell(self, results: dict[str, Any]) -> None:
        wanted = [name for name, result in results.items() if result.Value.VariantType in _ENUMERATIONS]
        self._spellings = {name: self._spellings[name] for name in wanted if name in self._spellings}
        for reading in await self._link.connection.read(
            [one for one in wanted if one not in self._spellings]
        ):
            self._spellings[reading.name] = {number: text for text, number in reading.choices.items()}

    def _shown(self, name: str, result: Any) -> tuple[object, str]:
        value, status = result.Value.Value, result.StatusCode.name
        if status == "BadNodeIdUnknown":
            return None, "absent"
        if status.startswith("Bad") or not isinstance(value, int | float | str):
            return None, "bad"
        if isinstance(value, float) and not math.isfinite(value):
            return None, "off"
        if isinstance(value, int):
            value = self._spellings.get(name, {}).get(value, value)
        return value, "good" if status.startswith("Good") else "uncertain"


def _names(text: str) -> list[str] | None:
    try:
        names = json.loads(text)
    except (ValueError, RecursionError):
        return None
    if not isinstance(names, list) or len(names) > MOST_NAMES:
        return None
    return [name for name in names if isinstance(name, str) and name.count(".") == 1 and name.isprintable()]
