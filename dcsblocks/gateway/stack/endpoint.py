"""A listening asyncua server whose sessions are served by Handlers."""

import asyncio
import socket
from collections.abc import Callable
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

from asyncua.common.connection import TransportLimits
from asyncua.server.binary_server_asyncio import BinaryServer, OPCUAProtocol
from asyncua.server.internal_server import InternalServer
from asyncua.server.server import Server

from dcsblocks.files.values import HostPort
from dcsblocks.gateway import limits
from dcsblocks.gateway.security.door import Door
from dcsblocks.gateway.stack import ua
from dcsblocks.gateway.stack.channel import Channel, Handler, Session
from dcsblocks.gateway.stack.standard import LazyNodes, StandardNodes

PRODUCT = "urn:dcsblocks"
_CHUNK = 65535

# From a user name and password, None for anonymous, to whatever stands for the user; or None to refuse.
Admit = Callable[[str | None, str | None], Any]


class _Core(InternalServer):
    def __init__(self, admit: Admit, open_handler: Callable[[Any], Handler]) -> None:
        super().__init__(user_manager=self)  # type: ignore[arg-type]
        self._admit, self._open_handler = admit, open_handler
        self.max_connections = limits.CONNECTIONS
        self.supported_tokens = (ua.AnonymousIdentityToken,)  # type: ignore[assignment]

    def get_user(self, _: Any, username: str | None, password: str | None, certificate: Any) -> Any:
        return self._admit(username, password)

    async def load_standard_address_space(self, shelf_file: Any = None) -> None:
        self.aspace._nodes = await asyncio.to_thread(LazyNodes)

    def create_session(self, name: str, user: Any = None, external: bool = False) -> Session:
        return Session(self, name, self._open_handler)


class _Connection(OPCUAProtocol):
    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        super().connection_made(transport)
        if self.processor:
            self.processor = Channel(self.iserver, transport, self.limits)
            self.processor.set_policies(self.policies)  # type: ignore[no-untyped-call]


class _Listener(BinaryServer):
    def _make_protocol(self) -> OPCUAProtocol:
        return _Connection(self.iserver, self._policies, self.clients, self.closing_tasks, self.limits)


class Endpoint:
    def __init__(self, door: Door, open_handler: Callable[[Any], Handler]) -> None:
        self._core = _Core(door.admit, open_handler)
        self.standard = StandardNodes(self._core.aspace)

    async def start(self, listen: HostPort, name: str) -> str:
        """Gives the URL. Raises OSError if it cannot listen."""
        server = await self._describe(name)
        host = listen.host
        if listen.port == 0:  # each address of a name would get a port of its own
            host = str((await asyncio.get_running_loop().getaddrinfo(host, 0))[0][4][0])
        sizes = TransportLimits(_CHUNK, _CHUNK, limits.REQUEST_BYTES // 8192, limits.REQUEST_BYTES)
        self._listener = _Listener(self._core, host, listen.port, sizes)
        self._listener.set_policies(server._policies)
        await self._listener.start()
        url = f"opc.tcp://{HostPort(host, self._listener.port)}"
        server.set_endpoint(url)
        await server._setup_server_nodes()
        await self._core.start()
        return url

    async def stop(self) -> None:
        core = self._core
        if core.time_task:  # asyncua would wait out its sleep
            core.time_task.cancel()
            core.time_task = None
        if self._listener._server:
            self._listener._server.close()
        for transport in list(core.asyncio_transports):
            transport.abort()
        await asyncio.sleep(0)
        await self._listener.stop()
        for session in list(core._external_sessions.values()):
            await session.close_session()
        await core.stop()

    async def _describe(self, name: str) -> Server:
        server = Server(self._core)
        server.name, server.product_uri = name, PRODUCT
        server.application_type = ua.ApplicationType.Server
        server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
        server._permission_ruleset = None  # type: ignore[assignment]
        await server.init()
        await server.set_application_uri(f"urn:{socket.gethostname()}:dcsblocks")
        await server.register_namespace(f"{PRODUCT}:points")
        release = version("dcsblocks")
        await server.set_build_info(PRODUCT, "dcsblocks", "dcsblocks", release, release, datetime.now(UTC))
        for limit, value in limits.STATED.items():
            node = server.get_node(getattr(ua.ObjectIds, f"Server_ServerCapabilities_{limit}"))
            await node.write_value(value, await node.read_data_type_as_variant_type())
        return server
