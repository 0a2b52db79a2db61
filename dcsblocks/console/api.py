"""What the pages ask for. Each request goes through the link of the person who sent it."""

import asyncio
import time
from collections.abc import Iterable, Sequence
from typing import Annotated, Self

from aiohttp import web
from pydantic import BaseModel, Field, StringConstraints, model_validator

from dcsblocks import past
from dcsblocks.console import alarms, records
from dcsblocks.console.feed import Feed
from dcsblocks.console.link import Link
from dcsblocks.console.sessions import Sessions

MOST_PAGES = 100
MOST_PENS = 8
SESSIONS = web.AppKey("sessions", Sessions)
SOCKETS = web.AppKey("sockets", set[web.WebSocketResponse])
routes = web.RouteTableDef()

Text = Annotated[str, Field(max_length=256)]
Name = Annotated[str, StringConstraints(max_length=256, strip_whitespace=True, to_upper=True)]
Seconds = Annotated[float, Field(ge=0, le=1e10)]


class Login(BaseModel):
    user: Text
    password: Text


class Write(BaseModel):
    name: Name
    value: Text


class Acknowledgement(BaseModel):
    alarm: Name
    event: Annotated[str, Field(pattern="^([0-9a-f]{2}){1,64}$")]


class Shelving(BaseModel):
    alarm: Name
    minutes: Annotated[float, Field(ge=0, le=1e6)]


class Query(BaseModel):
    tag: Name = ""
    kind: Text = ""
    pens: str = ""
    start: Seconds = 0
    end: Seconds = Field(default_factory=time.time)
    csv: bool = False

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        self.end = min(self.end, time.time())  # no value is held into the future
        if self.start >= self.end:
            raise ValueError("the window must start before it ends, and in the past")
        if self.pens.count(",") >= MOST_PENS:
            raise ValueError(f"a trend has at most {MOST_PENS} pens")
        return self


async def link_of(request: web.Request) -> Link:
    return await request.app[SESSIONS].link_of(request)


def _query(request: web.Request) -> Query:
    return Query.model_validate(dict(request.query))


@routes.post("/api/login")
async def log_in(request: web.Request) -> web.Response:
    asked = Login.model_validate_json(await request.read())
    return await request.app[SESSIONS].log_in(request, asked.user, asked.password)


@routes.post("/api/logout")
async def log_out(request: web.Request) -> web.Response:
    return await request.app[SESSIONS].log_out(request)


@routes.get("/api/live")
async def live(request: web.Request) -> web.WebSocketResponse:
    sockets = request.app[SOCKETS]
    if len(sockets) >= MOST_PAGES:
        raise web.HTTPTooManyRequests(text=f"the console serves at most {MOST_PAGES} pages")
    sockets.add(socket := web.WebSocketResponse(heartbeat=20, max_msg_size=65536, compress=False, timeout=1))
    try:
        await socket.prepare(request)
        await Feed(socket, await link_of(request)).run()
    except web.HTTPUnauthorized:
        await socket.send_json({"login": True})  # a script cannot see the status of a refused WebSocket
    finally:
        sockets.discard(socket)
    return socket


@routes.get("/api/points")
async def points(request: web.Request) -> web.Response:
    return web.json_response(await (await link_of(request)).points.catalogue())


@routes.get("/api/point")
async def point(request: web.Request) -> web.Response:
    return web.json_response(await (await link_of(request)).points.describe(_query(request).tag))


@routes.get("/api/wiring")
async def wiring(request: web.Request) -> web.Response:
    return web.json_response(await (await link_of(request)).points.wiring(_query(request).tag))


@routes.post("/api/write")
async def write(request: web.Request) -> web.Response:
    asked = Write.model_validate_json(await request.read())
    await (await link_of(request)).connection.write(asked.name, asked.value)
    return web.json_response({})


@routes.post("/api/acknowledge")
async def acknowledge(request: web.Request) -> web.Response:
    asked = Acknowledgement.model_validate_json(await request.read())
    await alarms.acknowledge((await link_of(request)).connection, asked.alarm, bytes.fromhex(asked.event))
    return web.json_response({})


@routes.post("/api/shelve")
async def shelve(request: web.Request) -> web.Response:
    asked = Shelving.model_validate_json(await request.read())
    await alarms.shelve((await link_of(request)).connection, asked.alarm, asked.minutes)
    return web.json_response({})


@routes.get("/api/history")
async def history(request: web.Request) -> web.Response:
    asked, connection = _query(request), (await link_of(request)).connection
    pens = await connection.read(asked.pens.split(","))
    columns = [await records.samples(connection, pen.name, asked.start, asked.end) for pen in pens]
    if asked.csv:
        return await _download("history.csv", records.rows(pens, columns))
    return web.json_response(
        [
            {
                "unit": pen.unit,
                "choices": pen.choices,
                "samples": records.thinned(found, asked.start, asked.end),
            }
            for pen, found in zip(pens, columns, strict=True)
        ]
    )


@routes.get("/api/journal")
async def journal(request: web.Request) -> web.Response:
    asked, connection = _query(request), (await link_of(request)).connection
    found = await records.entries(connection, asked.start, asked.end, asked.tag, asked.kind)
    rows = [[entry.time.astimezone().isoformat(timespec="milliseconds"), *entry[1:]] for entry in found]
    if asked.csv:
        return await _download("journal.csv", [past.Entry._fields, *rows])
    return web.json_response({"entries": rows, "more": len(rows) == records.MOST_ENTRIES})


async def _download(name: str, rows: Iterable[Sequence[object]]) -> web.Response:
    text = await asyncio.to_thread(records.as_csv, rows)
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return web.Response(text=text, content_type="text/csv", headers=headers)
