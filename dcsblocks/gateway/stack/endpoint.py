"""A listening asyncua server whose sessions are served by Handlers."""

import asyncio
from collections.abc import Callable
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

from asyncua.server.internal_server import InternalServer
from asyncua.server.server import Server

from dcsblocks.engine.writes import Writer
from dcsblocks.files.values import HostPort
from dcsblocks.gateway import limits
from dcsblocks.gateway.security.door import Door
from dcsblocks.gateway.stack import ua
from dcsblocks.gateway.stack.channel import Handler
from dcsblocks.gateway.stack.decoding import bound_decoder
from dcsblocks.gateway.stack.listener import Listener
from dcsblocks.gateway.stack.session import Session
from dcsblocks.gateway.stack.standard import LazyNodes, StandardNodes

PRODUCT = "urn:dcsblocks"
# The first also protects passwords on a channel with policy None, and is the one that every client knows.
_POLICIES = "Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss"


class _Core(InternalServer):
    def __init__(self, door: Door, open_handler: Callable[[Writer], Handler]) -> None:
        super().__init__()
        self.door, self.open_handler = door, open_handler
        anonymous = [] if door.settings.anonymous == "none" else [ua.AnonymousIdentityToken]
        self.supported_tokens = (*anonymous, ua.UserNameIdentityToken)

    async def load_standard_address_space(self, shelf_file: Any = None) -> None:
        self.aspace._nodes = await asyncio.to_thread(LazyNodes)

    def create_session(self, name: str, user: Any = None, external: bool = False) -> Session:
        return Session(self, name)

    def sessions(self) -> list[Any]:
        """The oldest first."""
        return list(self._external_sessions.values())


class Endpoint:
    def __init__(self, door: Door, open_handler: Callable[[Writer], Handler]) -> None:
        self._core = _Core(door, open_handler)
        self.standard = StandardNodes(self._core.aspace)

    async def start(self, listen: HostPort, name: str) -> str:
        """Gives the URL. Raises OSError if it cannot listen, and BadInput if it has no usable certificate."""
        bound_decoder()
        server = await self._describe(name)
        host = listen.host
        if listen.port == 0:  # each address of a name would get a port of its own
            host = str((await asyncio.get_running_loop().getaddrinfo(host, 0))[0][4][0])
        self._listener = Listener(self._core, server._policies)
        url = f"opc.tcp://{HostPort(host, await self._listener.start(host, listen.port))}"
        server.set_endpoint(url)
        await server._setup_server_nodes()
        await self._core.start()
        return url

    async def stop(self) -> None:
        core = self._core
        if core.time_task:  # asyncua would wait out its sleep
            core.time_task.cancel()
            core.time_task = None
        await self._listener.stop()
        for session in core.sessions():
            await session.close_session()
        await core.stop()

    async def _describe(self, name: str) -> Server:
        core = self._core
        server = Server(core)
        server.name, server.product_uri = name, PRODUCT
        server.application_type = ua.ApplicationType.Server
        offered = [f"{policy}_SignAndEncrypt" for policy in _POLICIES]
        if not core.door.settings.encrypted_only:
            offered = ["NoSecurity", *offered, *(f"{policy}_Sign" for policy in _POLICIES)]
        server.set_security_policy([ua.SecurityPolicyType[policy] for policy in offered])
        server._permission_ruleset = None  # type: ignore[assignment]
        identity, _ = await asyncio.gather(asyncio.to_thread(core.door.identity), server.init())
        core.certificate, core.private_key = identity.certificate, identity.key
        await server.set_application_uri(identity.uri)
        await server.register_namespace(f"{PRODUCT}:points")
        release = version("dcsblocks")
        await server.set_build_info(PRODUCT, "dcsblocks", "dcsblocks", release, release, datetime.now(UTC))
        for limit, value in limits.STATED.items():
            node = server.get_node(getattr(ua.ObjectIds, f"Server_ServerCapabilities_{limit}"))
            await node.write_value(value, await node.read_data_type_as_variant_type())
        return server
