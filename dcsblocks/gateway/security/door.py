"""Admission: from a client's credentials to a Writer.

A session keeps its Writer for life. Sessions with equal Writers are one user's, unless named ANONYMOUS.
"""

import asyncio
import contextlib
import time
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from cryptography import x509

from dcsblocks.blocks.parameters import Level
from dcsblocks.engine.access import OpcUa
from dcsblocks.engine.writes import Writer
from dcsblocks.files.certificates import Identity, fingerprint, flaw, own_identity, subject
from dcsblocks.files.errors import BadInput
from dcsblocks.files.hosts import is_loopback
from dcsblocks.files.private import config_folder, read_small
from dcsblocks.gateway.security.throttle import Throttle
from dcsblocks.gateway.security.trust import TrustList
from dcsblocks.gateway.security.users import ANONYMOUS, UNKNOWN, Scrypt, User, Users

__all__ = ["ANONYMOUS", "Door", "Login", "Report"]

REFUSALS_A_MINUTE = 30  # more would let a stranger fill the journal
_NOBODY = Scrypt(salt=bytes(16))  # so that an unknown name takes as long as a wrong password

Report = Callable[[str, str], None]  # a user, and what happened


class Login(NamedTuple):
    writer: Writer
    user: User | None  # as stored at the time; None for anonymous


class Door:
    def __init__(self, settings: OpcUa, state: Path, report: Report) -> None:
        self.settings, self._report = settings, report
        self._users, self._trust, self._throttle = Users(state), TrustList(state), Throttle()
        self._reported: deque[float] = deque(maxlen=REFUSALS_A_MINUTE)
        self._unreported = 0

    def identity(self) -> Identity:
        """The server's, made on the first start. Raises BadInput."""
        return own_identity(self._trust.folder, "server", self.settings.listen.host)

    def trusts(self, certificate: bytes, address: str) -> bool:
        """The controller's own account needs no approval on this machine: it could give that itself."""
        if certificate in self._trust:
            return True
        with contextlib.suppress(BadInput):
            return is_loopback(address) and certificate == read_small(config_folder() / "client.der")
        return False

    async def objection(self, certificate: bytes, address: str) -> str | None:
        """Why a client with this certificate gets no channel. An unknown one is kept for approval."""
        parsed = x509.load_der_x509_certificate(certificate)
        if not (cause := flaw(parsed)):
            if self.trusts(certificate, address):
                return None
            cause = "is not trusted"
            with contextlib.suppress(BadInput):  # a full disk is no reason to answer otherwise
                await asyncio.to_thread(self._trust.reject, certificate)
        text = f"certificate {fingerprint(certificate)[:16]} ({subject(parsed)}) {cause}"
        self.refused(UNKNOWN, address, text)
        return text

    def admit_anonymous(self, address: str) -> Login | None:
        if self.settings.anonymous == "none":
            self.refused(ANONYMOUS, address, "a login is required")
            return None
        return Login(Writer(Level[self.settings.anonymous.upper()], name=ANONYMOUS), None)

    async def admit(self, name: str, password: bytes, address: str) -> Login | None:
        name, cause = name[:100].lower(), "no such user"
        try:
            user = self._users.read().get(name)
        except BadInput as error:
            user, cause = None, str(error)
        stored = user.scrypt if user else _NOBODY
        if await self._throttle.attempt(address, name, lambda: stored.matches(password)) and user:
            self._report(name, f"logged in from {address} as {user.level}")
            return Login(Writer(Level[user.level.upper()], user.program, name), user)
        self.refused(name if user else UNKNOWN, address, "wrong password" if user else cause)
        return None

    def stands(self, login: Login) -> bool:
        """False once the user is removed, or has another level or password."""
        with contextlib.suppress(BadInput):
            return login.user is None or self._users.read().get(login.writer.name) == login.user
        return False

    def ended(self, login: Login) -> None:
        self._report(login.writer.name, "session closed: the user or the certificate was changed or removed")

    def refused(self, name: str, address: str, cause: str) -> None:
        now = time.monotonic()
        if len(self._reported) == REFUSALS_A_MINUTE and now - self._reported[0] < 60:
            self._unreported += 1
            return
        more = f" (after {self._unreported} refusals not recorded)" if self._unreported else ""
        self._reported.append(now)
        self._unreported = 0
        self._report(name, f"login refused from {address}: {cause}{more}")
