"""A session: who it belongs to, and how long it lasts."""

import asyncio
import secrets
from typing import TYPE_CHECKING, Any, NamedTuple

from asyncua.server.internal_session import InternalSession

from dcsblocks.gateway import limits
from dcsblocks.gateway.security.door import Login
from dcsblocks.gateway.stack import ua

if TYPE_CHECKING:
    from dcsblocks.gateway.stack.channel import Channel, Handler


class Peer(NamedTuple):
    """The far end of a secure channel."""

    address: str
    mode: Any  # MessageSecurityMode
    certificate: bytes | None  # only if the client has shown that it holds the key


class Session(InternalSession):
    peer: Peer

    def __init__(self, server: Any, name: str) -> None:
        super().__init__(server, server.aspace, server.subscription_service, name)
        self.external = True
        self.auth_token = ua.NodeId(secrets.token_bytes(32))
        self.session_id = ua.NodeId(secrets.token_bytes(16), 1)
        self.login: Login | None = None
        self.handler: Handler | None = None
        self.channel: Channel | None = None
        self._door = server.door
        server.register_external_session(self)

    @property
    def is_open(self) -> bool:
        return self.iserver.lookup_external_session(self.auth_token) is self

    async def create_session(self, params: Any, sockname: Any = None) -> Any:
        if not params.RequestedSessionTimeout > 0:
            params.RequestedSessionTimeout = 60_000
        try:
            result = await super().create_session(params, sockname)
        except Exception:
            await self.close_session()
            raise
        result.MaxRequestMessageSize = limits.ENGINEER_REQUEST_BYTES
        self._start_timeout_watchdog()
        return result

    async def close_if_revoked(self) -> None:
        if not self.login:
            return
        address, _, certificate = self.peer
        if not self._door.stands(self.login) or (certificate and not self._door.trusts(certificate, address)):
            self._door.ended(self.login)
            await self.close_session()

    async def close_session(self, delete_subs: bool = True) -> None:
        expired = asyncio.current_task() is self._timeout_task
        channel, handler = self.channel, self.handler
        self.channel = self.handler = self.login = None
        if handler:
            handler.close()
        await super().close_session(False)
        if expired and channel and not channel.sessions():
            channel.drop()
