"""One person's connection to the controller, made again whenever it breaks."""

import asyncio
import time
from collections.abc import Sequence
from typing import Any

from dcsblocks.client import Connection, Refused, connect
from dcsblocks.console.alarms import Alarms
from dcsblocks.console.points import Points, read_values
from dcsblocks.gateway.stack import ua

_DENIALS = ua.uaerrors.BadUserAccessDenied, ua.uaerrors.BadIdentityTokenRejected
_PAUSE = 1.0  # seconds between checks of a connection, and between attempts at one


class Link:
    def __init__(self, url: str, user: str | None = None, password: str | None = None) -> None:
        self.user = user
        self.reason = "connecting"
        self.denied = False
        self.used = time.monotonic()
        self.tried = asyncio.Event()
        self.alarms = Alarms()
        self._points: Points | None = None
        self._task = asyncio.create_task(self._keep(url, password))

    @property
    def up(self) -> bool:
        return self._points is not None

    @property
    def ended(self) -> bool:
        return self._task.done() or bool(self._task.cancelling())

    @property
    def points(self) -> Points:
        """Another object after each reconnection and online change. Raises Refused while the link is down."""
        if not self._points:
            raise Refused(f"not connected to the controller: {self.reason}")
        return self._points

    @property
    def connection(self) -> Connection:
        return self.points.connection

    async def read(self, names: Sequence[str]) -> list[Any]:
        return await read_values(self.connection, names)

    async def close(self) -> None:
        self._task.cancel()
        await asyncio.wait([self._task])

    async def _keep(self, url: str, password: str | None) -> None:
        while not self.denied:
            try:
                async with connect(url, user=self.user, password=password) as connection:
                    try:
                        await self._attend(connection)
                    finally:
                        self._points, self.reason = None, "the connection broke"
            except Exception as error:  # asyncua has no one class for a broken link
                self.denied = isinstance(error.__context__, _DENIALS)
                silent = isinstance(error.__context__, OSError) or not str(error)
                self.reason = f"no controller answers at {url}" if silent else str(error)
            self.tried.set()
            if not self.denied:
                await asyncio.sleep(_PAUSE)

    async def _attend(self, connection: Connection) -> None:
        self.alarms = Alarms()
        await self.alarms.subscribe(connection)
        known = None
        while True:
            (revision,) = await read_values(connection, ["SYSTEM.REVISION"])
            if not self._points or revision.Value.Value not in (None, known):
                self._points, known = Points(connection), revision.Value.Value
            self.tried.set()
            await self.alarms.check(connection)
            await asyncio.sleep(_PAUSE)
