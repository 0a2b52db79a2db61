"""Who is logged in. A password is kept in memory alone, to connect again after a break."""

import asyncio
import secrets
import time

from aiohttp import web

from dcsblocks.console.link import Link

MOST_SESSIONS = 50
MOST_OF_A_USER = 10
MOST_LOGINS = 4  # under way at once
IDLE = 600.0  # seconds with no page open
_GUEST_RETRY = 60.0  # seconds before asking a controller again that admitted no guest


class Sessions:
    def __init__(self, url: str, admits_guests: bool) -> None:
        self._url, self._admits_guests = url, admits_guests
        self._links: dict[str, Link] = {}  # by token, the oldest first
        self._guest: Link | None = None
        self._guest_since = 0.0
        self._logins = 0

    async def link_of(self, request: web.Request) -> Link:
        """The person's own, or else the anonymous one that guests share."""
        link = self._links.get(request.cookies.get(_cookie(request), ""))
        if not link or link.ended:
            link = await self._guest_link()
        link.used = time.monotonic()
        return link

    async def _guest_link(self) -> Link:
        if self._admits_guests:
            now = time.monotonic()
            if not self._guest or (self._guest.ended and now > self._guest_since + _GUEST_RETRY):
                self._guest, self._guest_since = Link(self._url), now
            await (guest := self._guest).tried.wait()
            if not guest.ended:
                return guest
        raise web.HTTPUnauthorized(text="log in first")

    async def log_in(self, request: web.Request, user: str, password: str) -> web.Response:
        if self._logins >= MOST_LOGINS or len(self._links) + self._logins >= MOST_SESSIONS:
            raise web.HTTPTooManyRequests(text="too many sessions or logins at once: try again later")
        if not user.strip():
            raise web.HTTPBadRequest(text="give a user name")
        link = Link(self._url, user.strip().lower(), password)
        self._logins += 1
        try:
            await link.tried.wait()
        finally:
            self._logins -= 1
        if not link.up:
            await link.close()
            if link.denied:
                raise web.HTTPForbidden(text="wrong user name or password")
            raise web.HTTPServiceUnavailable(text=link.reason)
        self._links[token := secrets.token_urlsafe(32)] = link
        response = await self.log_out(request)
        for old in [old for old, other in self._links.items() if other.user == link.user][:-MOST_OF_A_USER]:
            await self._end(old)
        response.set_cookie(_cookie(request), token, httponly=True, samesite="Strict", secure=request.secure)
        return response

    async def log_out(self, request: web.Request) -> web.Response:
        await self._end(request.cookies.get(_cookie(request), ""))
        response = web.json_response({})
        response.del_cookie(_cookie(request))
        return response

    async def sweep(self) -> None:
        """Ends idle sessions, and all of them when cancelled."""
        try:
            while True:
                await asyncio.sleep(IDLE / 60)
                for token, link in list(self._links.items()):
                    if link.ended or time.monotonic() > link.used + IDLE:
                        await self._end(token)
        finally:
            await asyncio.gather(*(link.close() for link in (*self._links.values(), self._guest) if link))

    async def _end(self, token: str) -> None:
        if link := self._links.pop(token, None):
            await link.close()


def _cookie(request: web.Request) -> str:
    """A browser shares cookies between the ports of a host."""
    return f"dcsblocks-{request.url.port}"
