"""The gateway: an OPC UA server over an image."""

import errno
import logging
import os
from pathlib import Path
from typing import Self

from dcsblocks.engine.image import Image
from dcsblocks.engine.writes import Writer
from dcsblocks.files.errors import BadInput
from dcsblocks.gateway.attributes import Attributes, Submit
from dcsblocks.gateway.publishing import Ledger, Publisher
from dcsblocks.gateway.security.door import Door
from dcsblocks.gateway.space import Space
from dcsblocks.gateway.stack.channel import Service
from dcsblocks.gateway.stack.endpoint import Endpoint
from dcsblocks.gateway.views import Views


class Session:
    """All that a client can do. A service that is not listed here is refused."""

    def __init__(self, space: Space, ledger: Ledger, submit: Submit, writer: Writer) -> None:
        attributes, views = Attributes(space, writer, submit), Views(space)
        self._publisher = publisher = Publisher(space, writer.level, ledger)
        self.services: dict[str, Service] = {
            "Read": attributes.read,
            "Write": attributes.write,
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
    """Serves inside `async with`, at `url`. `submit` carries one request's writes to the scan process."""

    url: str

    def __init__(self, image: Image, submit: Submit, state: Path) -> None:
        self._settings = image.layout.settings
        self._ledger = Ledger()
        self._endpoint = Endpoint(
            Door(self._settings.opcua, state, self._report),
            lambda writer: Session(self._space, self._ledger, submit, writer),
        )
        self._space: Space = Space(image, self._endpoint.standard)

    async def __aenter__(self) -> Self:
        listen = self._settings.opcua.listen
        try:
            self.url = await self._endpoint.start(listen, self._settings.name)
        except (OSError, UnicodeError) as error:
            raise BadInput(f"cannot serve OPC UA on {listen}: {_cause(error)}") from None
        return self

    async def __aexit__(self, *error: object) -> None:
        await self._endpoint.stop()

    def swap(self, image: Image) -> None:
        """Serve another image, and never touch the old one again. The `opcua` settings stay as they were."""
        self._space.swap(image)
        for subscription in self._ledger.subscriptions.values():
            subscription.regroup()

    def _report(self, user: str, text: str) -> None:
        """A login, or a refusal of one."""
        logging.getLogger(__name__).info("%s: %s", user, text)


def _cause(error: Exception) -> str:
    number = getattr(error, "errno", None)
    if number == errno.EADDRINUSE:
        return "the port is in use: stop the program that has it, or change opcua.listen"
    if number and number > 0 and number != errno.EADDRNOTAVAIL:
        return f"{os.strerror(number).lower()}: change opcua.listen"
    return "that is not an address of this machine: change opcua.listen"
