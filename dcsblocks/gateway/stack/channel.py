"""A secure channel and its sessions: asyncua does the cryptography, and a Handler serves the requests."""

import secrets
from collections.abc import Awaitable, Callable
from typing import Any, NamedTuple, Protocol

from asyncua.common.utils import Buffer, ServiceError
from asyncua.server.uaprocessor import UaProcessor
from asyncua.ua.ua_binary import struct_from_binary
from cryptography.exceptions import InvalidSignature

from dcsblocks.blocks.parameters import Level
from dcsblocks.gateway import limits
from dcsblocks.gateway.security.door import Door, Login
from dcsblocks.gateway.security.users import UNKNOWN
from dcsblocks.gateway.stack import ua
from dcsblocks.gateway.stack.session import Peer, Session
from dcsblocks.gateway.stack.tokens import password_in

_DISCOVERY = ("GetEndpoints", "FindServers", "CloseSecureChannel")
_Mode = ua.MessageSecurityMode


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


class Hangup(Exception):
    """Ends the connection with an Error message: a status code and a reason."""


def _decoded(kind: Any, body: Buffer) -> Any:
    try:
        return struct_from_binary(kind, body)
    except Exception:  # asyncua's decoder raises whatever the bytes lead to
        raise ua.uaerrors.BadDecodingError from None


class Channel(UaProcessor):
    """One connection. A request counts only with the token of a session that is bound to this connection."""

    iserver: Any
    session: Any

    def __init__(self, server: Any, transport: Any, sizes: Any) -> None:
        super().__init__(server, transport, sizes)
        self.address = str(self.name[0]) if self.name else ""
        self._door: Door = server.door
        self._peer: Peer | None = None  # once the channel is open
        self._allow(limits.HANDSHAKE_BYTES)

    def sessions(self) -> list[Session]:
        return [session for session in self.iserver.sessions() if session.channel is self]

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

    def greet(self, hello: ua.Hello) -> ua.Acknowledge:
        """States the largest request of any user, because nobody has logged in yet."""
        if min(hello.ReceiveBufferSize, hello.SendBufferSize) < limits.SMALLEST_CHUNK:
            raise Hangup(ua.StatusCodes.BadConnectionRejected, "buffers must hold at least 8192 bytes")
        self._limits.max_send_buffer = min(hello.ReceiveBufferSize, limits.CHUNK)
        return ua.Acknowledge(
            ReceiveBufferSize=min(hello.SendBufferSize, limits.CHUNK),
            SendBufferSize=self._limits.max_send_buffer,
            MaxMessageSize=limits.ENGINEER_REQUEST_BYTES,
        )

    async def receive(self, header: ua.Header, body: Buffer) -> None:
        """One chunk. Any exception ends the connection."""
        if header.MessageType != ua.MessageType.SecureOpen and not self._peer:
            raise Hangup(ua.StatusCodes.BadTcpSecureChannelUnknown, "no secure channel is open")
        if (message := self._connection.receive_from_header_and_body(header, body)) is None:
            return
        if header.MessageType == ua.MessageType.SecureOpen:
            await self._open(message)
        elif header.MessageType == ua.MessageType.SecureClose or not await self.process_message(  # type: ignore[no-untyped-call]
            message.SequenceHeader(), message.body()
        ):
            self._transport.close()

    def _allow(self, size: int) -> None:
        self._limits.max_message_size = size
        self._limits.max_chunk_count = 2 * size // limits.SMALLEST_CHUNK

    async def _open(self, message: Any) -> None:
        policy = self._connection.security_policy
        certificate = None if policy.Mode == _Mode.None_ else policy.peer_certificate
        if certificate and (objection := await self._door.objection(certificate, self.address)):
            raise Hangup(ua.StatusCodes.BadSecurityChecksFailed, objection)
        self.open_secure_channel(message.SecurityHeader(), message.SequenceHeader(), message.body())  # type: ignore[no-untyped-call]
        self._peer = Peer(self.address, self._connection.security_policy.Mode, certificate)

    async def _session_watchdog_loop(self) -> None:
        """Each session keeps its own time."""

    async def _process_message(self, typeid: Any, requesthdr: Any, seqhdr: Any, body: Any) -> bool:
        def reply(response: Any) -> None:
            self.send_response(requesthdr.RequestHandle, seqhdr, response)

        stock: Any = super()._process_message
        name = ua.ObjectIdNames.get(typeid.Identifier, "").removesuffix("Request_Encoding_DefaultBinary")
        try:
            if typeid.NamespaceIndex:
                raise ua.uaerrors.BadServiceUnsupported
            if len(body) > limits.REQUEST_BYTES and name != "Call":
                raise ua.uaerrors.BadRequestTooLarge
            if name in _DISCOVERY:
                return bool(await stock(typeid, requesthdr, seqhdr, body))
            if name == "CreateSession":
                _decoded(ua.CreateSessionParameters, body.copy())
                await self._make_room()
                await stock(typeid, requesthdr, seqhdr, body)
                self.session.channel, self.session.peer = self, self._peer
                return True
            session = await self._session_of(requesthdr, may_move=name == "ActivateSession")
            if name == "ActivateSession":
                reply(await self._activate(session, _decoded(ua.ActivateSessionParameters, body)))
            elif name == "CloseSession":
                await session.close_session()
                reply(ua.CloseSessionResponse())
            elif not session.handler:
                raise ua.uaerrors.BadSessionNotActivated
            elif service := session.handler.services.get(name):
                session.touch()
                parameters = _decoded(getattr(ua, f"{name}Parameters"), body)
                if response := await service(Request(parameters, requesthdr, reply)):
                    reply(response)
            else:
                raise ua.uaerrors.BadServiceUnsupported
        except (ua.UaStatusCodeError, ServiceError) as error:
            reply(fault(error.code))
        return True

    async def _session_of(self, header: ua.RequestHeader, *, may_move: bool) -> Session:
        session = self.iserver.lookup_external_session(header.AuthenticationToken)
        if not isinstance(session, Session):
            raise ua.uaerrors.BadSessionIdInvalid
        if session.channel is not self and not (may_move and session.login):
            raise ua.uaerrors.BadSecureChannelIdInvalid
        await session.close_if_revoked()
        if not session.is_open:
            raise ua.uaerrors.BadSessionIdInvalid
        return session

    async def _activate(self, session: Session, asked: Any) -> ua.ActivateSessionResponse:
        """Also moves a session to this connection, for the same application and user alone."""
        peer, policy = self._peer, self._connection.security_policy
        assert peer and session.nonce
        if (peer.mode, peer.certificate) != (session.peer.mode, session.peer.certificate):
            raise ua.uaerrors.BadSecurityChecksFailed
        try:
            signed = (policy.host_certificate or b"") + session.nonce
            policy.asymmetric_cryptography.verify(signed, asked.ClientSignature.Signature or b"")
        except InvalidSignature:
            raise ua.uaerrors.BadApplicationSignatureInvalid from None
        if not (login := await self._identify(asked.UserIdentityToken, session.nonce, peer)):
            raise ua.uaerrors.BadUserAccessDenied
        if not session.login and not login.user:
            await self._make_room_for_anonymous()
        if not session.is_open or self._transport.is_closing():  # the password took time
            raise ua.uaerrors.BadSessionIdInvalid
        if session.login and session.login != login:
            raise ua.uaerrors.BadIdentityChangeNotSupported
        if session.handler and session.channel is not self:
            session.handler.detach()
        session.handler = session.handler or self.iserver.open_handler(login.writer)
        session.login, session.channel, session.peer = login, self, peer
        session.nonce = secrets.token_bytes(32)
        session.touch()
        self._allow(
            limits.ENGINEER_REQUEST_BYTES if login.writer.level == Level.ENGINEER else limits.REQUEST_BYTES
        )
        return ua.ActivateSessionResponse(Parameters=ua.ActivateSessionResult(session.nonce))

    async def _identify(self, token: Any, nonce: bytes, peer: Peer) -> Login | None:
        if isinstance(token, ua.UserNameIdentityToken):
            encrypted = peer.mode == _Mode.SignAndEncrypt
            try:
                password = password_in(token, self.iserver.private_key, nonce, encrypted_channel=encrypted)
            except ValueError as error:
                self._door.refused(UNKNOWN, self.address, str(error))
                raise ua.uaerrors.BadIdentityTokenInvalid from None
            return await self._door.admit(token.UserName or "", password, self.address)
        empty = token is None or (isinstance(token, ua.ExtensionObject) and token.TypeId.is_null())
        if empty or isinstance(token, ua.AnonymousIdentityToken):
            return self._door.admit_anonymous(self.address)
        raise ua.uaerrors.BadIdentityTokenRejected

    async def _make_room(self) -> None:
        """Sessions that were never activated give way, the asker's own first; then those without a connection."""
        if self._door.settings.encrypted_only and self._connection.security_policy.Mode == _Mode.None_:
            self._door.refused(UNKNOWN, self.address, "the channel is not encrypted")
            raise ua.uaerrors.BadSecurityPolicyRejected
        if len(sessions := self.iserver.sessions()) >= limits.SESSIONS:
            idle = [session for session in sessions if not (session.channel and session.login)]
            await _give_way(
                sorted(idle, key=lambda session: (bool(session.login), session.channel is not self))
            )

    async def _make_room_for_anonymous(self) -> None:
        held = [session for session in self.iserver.sessions() if session.login and not session.login.user]
        if len(held) >= limits.ANONYMOUS_SESSIONS:
            await _give_way([session for session in held if not session.channel])


async def _give_way(sessions: list[Session]) -> None:
    if not sessions:
        raise ua.uaerrors.BadTooManySessions
    await sessions[0].close_session()
