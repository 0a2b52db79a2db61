"""Serves the pages, their chart library and their requests."""

import asyncio
import contextlib
import os
from collections.abc import AsyncIterator, Iterable
from importlib.metadata import distribution
from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Handler
from pydantic import ValidationError

from dcsblocks.client import Refused
from dcsblocks.console import api
from dcsblocks.console.guard import Exposure, add_headers, same_site
from dcsblocks.console.sessions import Sessions
from dcsblocks.files.errors import BadInput
from dcsblocks.gateway.stack import ua

MOST_BYTES = 16_384  # of a request's body
MOST_REQUESTS = 200  # under way at once, with the open pages
_STATIC = Path(__file__).with_name("static")
_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_BUSY = web.AppKey("busy", asyncio.Semaphore)


@contextlib.asynccontextmanager
async def serving(url: str, exposure: Exposure, demo: Iterable[web.RouteDef] = ()) -> AsyncIterator[str]:
    """Gives the console's address. `demo` is the routes of the demo's panel. Raises BadInput."""
    app = web.Application(middlewares=[same_site(exposure), _explain], client_max_size=MOST_BYTES)
    app[api.SESSIONS] = sessions = Sessions(url, exposure.admits_guests)
    app[api.SOCKETS], app[_BUSY] = set(), asyncio.Semaphore(MOST_REQUESTS)
    app.add_routes([*api.routes, *(demo or [web.get("/api/demo", _no_demo)]), *_files()])
    app.on_response_prepare.append(add_headers)
    app.on_shutdown.append(_close_pages)
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=1)
    await runner.setup()
    sweeping = asyncio.create_task(sessions.sweep())
    try:
        try:
            await web.TCPSite(runner, *exposure.listen, ssl_context=exposure.tls).start()
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
            raise BadInput(f"the console cannot listen on {exposure.listen}: {cause}") from None
        yield f"{'https' if exposure.tls else 'http'}://{exposure.listen._replace(port=runner.addresses[0][1])}"
    finally:
        await runner.cleanup()
        sweeping.cancel()
        await asyncio.wait([sweeping], timeout=3)


def _files() -> list[web.RouteDef]:
    """A fixed list, so no request names a path on disk. Of youplot only uPlot is used: it is never imported."""
    charts = Path(str(distribution("youplot").locate_file("youplot/vendor")))
    paths = [*_STATIC.iterdir(), charts / "uplot.iife.min.js", charts / "uplot.min.css"]
    return [_file(path) for path in paths if path.suffix in _TYPES]


def _file(path: Path) -> web.RouteDef:
    async def send(request: web.Request) -> web.Response:
        return web.Response(body=path.read_bytes(), content_type=_TYPES[path.suffix], charset="utf-8")

    return web.get("/" + path.name.removesuffix("index.html"), send)


async def _no_demo(request: web.Request) -> web.Response:
    return web.json_response(None)


async def _close_pages(app: web.Application) -> None:
    await asyncio.gather(*(socket.close() for socket in app[api.SOCKETS] if socket.prepared))


@web.middleware
async def _explain(request: web.Request, handler: Handler) -> web.StreamResponse:
    """Every refusal is a sentence in plain text."""
    if request.app[_BUSY].locked():
        raise web.HTTPTooManyRequests(text="the console is busy: try again")
    try:
        async with request.app[_BUSY]:
            return await handler(request)
    except ValidationError as error:
        causes = (" ".join([*map(str, one["loc"]), one["msg"]]) for one in error.errors())
        raise web.HTTPBadRequest(text="; ".join(causes)) from None
    except BadInput as error:
        raise web.HTTPBadRequest(text=str(error)) from None
    except Refused as error:
        raise web.HTTPConflict(text=str(error)) from None
    except (OSError, ua.UaError):
        raise web.HTTPServiceUnavailable(text="the controller did not answer") from None
