"""Sessions and their connections: asyncua does the handshake, and a Handler serves the rest."""

import asyncio
import secrets
from collections.abc import Awaitable, Callable
from typing import Any, NamedTuple, Protocol

from asyncua.common.utils import ServiceError
from asyncua.server.internal_session import InternalSession
from asyncua.server.uaprocessor import UaProcessor
from asyncua.ua.ua_binary import struct_from_binary

from dcsblocks.gateway import limits
from dcsblocks.gateway.stack import ua

_DISCOVERY = ("GetEndpoints", "FindServers", "CloseSecureChannel")


class Request(NamedTuple):
    parameters: Any
    header: ua.RequestHeader
    reply: Callable[[Any], None]


# Gives the response, or None if it will reply later. It refuses the request by raising a UaStatusCodeError.
Service = Callable[[Request], Awaitable[Any]]


class Handler(Protocol):
    """The gateway's side of an activated session."""

    @property
    def services(self) -> dict[str, Service]:
        """By the standard's name, such as Read."""

    def detach(self) -> bool:
        """The connection is gone. True if the session has something that is worth coming back for."""

    def close(self) -> None: ...


def fault(code: int) -> ua.ServiceFault:
    response = ua.ServiceFault()
    response.ResponseHeader.ServiceResult = ua.StatusCode(code)
    return response


class Session(InternalSession):
    def __init__(self, server: Any, name: str, open_handler: Callable[[Any], Handler]) -> None:
        super().__init__(server, server.aspace, server.subscription_service, name)
        self.external = True
        self.auth_token = ua.NodeId(secrets.token_bytes(32))
        self.session_id = ua.NodeId(secrets.token_bytes(16), 1)
        self.handler: Handler | None = None
        self.channel: Channel | None = None
        self._open_handler = open_handler
        server.register_external_session(self)

    async def create_session(self, params: Any, sockname: Any = None) -> Any:
        if not params.RequestedSessionTimeout > 0:
            params.RequestedSessionTimeout = 60_000
        try:
            result = await super().create_session(params, sockname)
        except Exception:
            await self.close_session()
            raise
        result.MaxRequestMessageSize = limits.REQUEST_BYTES
        self._start_timeout_watchdog()
        return result

    def activate_session(self, params: Any, peer_certificate: bytes | None) -> Any:
        result = super().activate_session(params, peer_certificate)
        self.handler = self.handler or self._open_handler(self.user)
        return result

    async def close_session(self, delete_subs: bool = True) -> None:
        expired = asyncio.current_task() is self._timeout_task
        channel, self.channel = self.channel, None
        if self.handler:
            self.handler.close()
        await super().close_session(False)
        if expired and channel and not channel.sessions():
            channel.drop()


class Channel(UaProcessor):
    """One connection. A request counts only with the token of a session that is bound to this connection."""

    session: Any

    def sessions(self) -> list[Session]:
        return [session for session in self._all_sessions() if session.channel is self]

    def drop(self) -> None:
        self._transport.abort()

    def send_response(self, *arguments: Any, **options: Any) -> None:
        if self._transport.get_write_buffer_size() > limits.UNSENT_BYTES:
            self.drop()
        if not self._transport.is_closing():
            super().send_response(*arguments, **options)  # type: ignore[no-untyped-call]

    async def close(self) -> None:
        for session in self.sessions():
            session.channel = None
            if not (session.handler and session.handler.detach()):
                await session.close_session()

    async def _session_watchdog_loop(self) -> None:
        """Each session keeps its own time."""

    async def _process_message(self, typeid: Any, requesthdr: Any, seqhdr: Any, body: Any) -> bool:
        def reply(response: Any) -> None:
            self.send_response(requesthdr.RequestHandle, seqhdr, response)

        await asyncio.sleep(0)  # so that a client with many requests waiting takes turns with the others
        stock: Any = super()._process_message
        name = ua.ObjectIdNames.get(typeid.Identifier, "").removesuffix("Request_Encoding_DefaultBinary")
        try:
            if name in _DISCOVERY:
                return bool(await stock(typeid, requesthdr, seqhdr, body))
            if name == "CreateSession":
                await self._make_room()
                await stock(typeid, requesthdr, seqhdr, body)
                self.session.channel = self
                return True
            session = self._session_of(requesthdr, may_move=name == "ActivateSession")
            if name in ("ActivateSession", "CloseSession"):
                self.session = session
                await stock(typeid, requesthdr, seqhdr, body)
                if session.handler and session.is_activated() and session.channel is not self:
                    session.handler.detach()
                    session.channel = self
            elif not session.handler:
                raise ua.uaerrors.BadSessionNotActivated
            elif service := session.handler.services.get(name):
                session.touch()
                parameters = struct_from_binary(getattr(ua, f"{name}Parameters"), body)
                if response := await service(Request(parameters, requesthdr, reply)):
                    reply(response)
            else:
                raise ua.uaerrors.BadServiceUnsupported
        except (ua.UaStatusCodeError, ServiceError) as error:
            reply(fault(error.code))
        return True

    def _all_sessions(self) -> list[Any]:
        return list(self.iserver._external_sessions.values())

    def _session_of(self, header: ua.RequestHeader, *, may_move: bool) -> Session:
        session = self.iserver.lookup_external_session(header.AuthenticationToken)
        if not isinstance(session, Session):
            raise ua.uaerrors.BadSessionIdInvalid
        if session.channel is not self and not (may_move and session.is_activated()):
            raise ua.uaerrors.BadSecureChannelIdInvalid
        return session

    async def _make_room(self) -> None:
        """Sessions that were never activated, or have lost their connection, give way to a new one."""
        if len(sessions := self._all_sessions()) >= limits.SESSIONS:
            if not (idle := [session for session in sessions if not (session.channel and session.handler)]):
                raise ua.uaerrors.BadTooManySessions
            await idle[0].close_session()
