"""The gateway: an OPC UA server over an image."""

import asyncio
import errno
import logging
import os
from collections.abc import Callable, Coroutine
from pathlib import Path
from typing import Any, Self

from dcsblocks.engine.image import Image
from dcsblocks.engine.writes import Writer
from dcsblocks.files.errors import BadInput
from dcsblocks.gateway.alarms.annunciator import Annunciator
from dcsblocks.gateway.attributes import Attributes, Submit
from dcsblocks.gateway.history import HistoryReader
from dcsblocks.gateway.methods import Commands, Methods, Offered
from dcsblocks.gateway.publishing import Ledger, Publisher
from dcsblocks.gateway.records.historian import Historian
from dcsblocks.gateway.records.journal import Journal
from dcsblocks.gateway.security.door import Door
from dcsblocks.gateway.space import Space
from dcsblocks.gateway.stack.channel import Service
from dcsblocks.gateway.stack.endpoint import Endpoint
from dcsblocks.gateway.views import Views


class Session:
    """All that a client can do. A service that is not listed here is refused."""

    def __init__(
        self, offered: Offered, past: HistoryReader, ledger: Ledger, submit: Submit, writer: Writer
    ) -> None:
        space = offered.space
        attributes, views = Attributes(space, writer, submit, offered.journal), Views(space)
        self._publisher = publisher = Publisher(space, writer.level, ledger)
        self.services: dict[str, Service] = {
            "Read": attributes.read,
            "Write": attributes.write,
            "Call": Methods(offered, publisher, writer).call,
            "HistoryRead": past.read,
            "Browse": views.browse,
            "BrowseNext": views.browse_next,
            "TranslateBrowsePathsToNodeIds": views.translate,
            "RegisterNodes": views.register,
            "UnregisterNodes": views.unregister,
            "CreateSubscription": publisher.create,
            "ModifySubscription": publisher.modify,
            "SetPublishingMode": publisher.set_publishing,
            "DeleteSubscriptions": publisher.delete,
            "TransferSubscriptions": publisher.transfer,
            "Publish": publisher.publish,
            "Republish": publisher.republish,
            "CreateMonitoredItems": publisher.create_items,
            "ModifyMonitoredItems": publisher.modify_items,
            "SetMonitoringMode": publisher.set_monitoring,
            "DeleteMonitoredItems": publisher.delete_items,
        }

    def detach(self) -> bool:
        return self._publisher.detach()

    def close(self) -> None:
        self._publisher.close()


class Gateway:
    """Serves inside `async with`, at `url`. `submit` carries one request's writes to the scan process.

    Each of `commands` is a method of SYSTEM, by its name: the least level that may call it, and what it does.
    """

    url: str

    def __init__(self, image: Image, submit: Submit, state: Path, commands: Commands | None = None) -> None:
        self._settings = image.layout.settings
        self._ledger = Ledger()
        self._journal = journal = Journal(state)
        self._historian = Historian(image, state, lambda text: journal.add("damage", "", text))
        databases = {"history": self._historian.database, "journal": journal.database}
        self._alarms = Annunciator(image, journal, databases, self._ledger.tell)
        self._endpoint = Endpoint(
            Door(self._settings.opcua, state, self._report),
            lambda writer: Session(self._offered, self._past, self._ledger, submit, writer),
        )
        levels = {name: level for name, (level, _) in (commands or {}).items()}
        self._space = Space(image, self._endpoint.standard, levels)
        self._offered: Offered = Offered(self._space, commands or {}, self._alarms, journal, set())
        self._past: HistoryReader = HistoryReader(self._space, self._historian, journal)

    async def __aenter__(self) -> Self:
        listen = self._settings.opcua.listen
        try:
            self.url = await self._endpoint.start(listen, self._settings.name)
        except (OSError, UnicodeError) as error:
            raise BadInput(f"cannot serve OPC UA on {listen}: {_cause(error)}") from None
        self._journal.database.start()
        self._historian.database.start()
        duties = self._journal.run, self._alarms.run, self._historian.sample, self._historian.store
        self._duties = [asyncio.create_task(_forever(duty)) for duty in duties]
        return self

    async def __aexit__(self, *error: object) -> None:
        await self._endpoint.stop()
        for task in (*self._duties, *self._offered.running):
            task.cancel()
        await asyncio.gather(self._journal.stop(), self._historian.stop())

    def record(self, kind: str, user: str, text: str) -> None:
        """A journal entry. Those not yet on disk are stored on leaving `async with`."""
        self._journal.add(kind, user, text)

    def swap(self, image: Image) -> None:
        """Serve another image, and never touch the old one again. The `opcua` settings stay as they were."""
        self._space.swap(image)
        self._alarms.swap(image)
        self._historian.swap(image)
        for subscription in self._ledger.subscriptions.values():
            subscription.regroup()

    def _report(self, user: str, text: str) -> None:
        """A login, or a refusal of one."""
        logging.getLogger(__name__).info("%s: %s", user, text)
        self.record("login", user, text)


async def _forever(duty: Callable[[], Coroutine[Any, Any, None]]) -> None:
    """Alarms and records must not stop unnoticed, whatever goes wrong in them."""
    while True:
        try:
            await duty()
        except Exception:
            logging.getLogger(__name__).exception("%s failed, and starts again", duty.__qualname__)
            await asyncio.sleep(5)


def _cause(error: Exception) -> str:
    number = getattr(error, "errno", None)
    if number == errno.EADDRINUSE:
        return "the port is in use: stop the program that has it, or change opcua.listen"
    if number and number > 0 and number != errno.EADDRNOTAVAIL:
        return f"{os.strerror(number).lower()}: change opcua.listen"
    return "that is not an address of this machine: change opcua.listen"
