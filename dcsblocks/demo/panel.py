"""The console's panel for the simulated plant, and the disturbances that run until someone uses it."""

from aiohttp import web
from pydantic import BaseModel

from dcsblocks.client import Connection
from dcsblocks.console.points import read_values
from dcsblocks.demo.script import Knob, Script
from dcsblocks.files.errors import BadInput
from dcsblocks.gateway.stack import ua

_ADVICE = ("Change a set point below, or disturb the plant, and watch the trend.",)
_MOST_FACEPLATES = 4


class _Turn(BaseModel):
    name: str
    value: float


class Panel:
    def __init__(self, field: Connection, script: Script, speed: float, tags: list[str]) -> None:
        self._field, self._script, self._speed, self._tags = field, script, speed, tags
        self._knobs = script.panel or {
            name: Knob(label=name, values=tuple(sorted(set(values))))
            for name, values in script.disturb.items()
        }
        self._rounds = 0
        self._taken_over = False
        self.routes = [web.get("/api/demo", self._show), web.post("/api/demo", self._turn)]

    async def disturb(self, seconds: float) -> dict[str, float]:
        """Makes the script's changes that are due at this plant time, and returns them."""
        script = self._script
        if self._taken_over or seconds < script.first + self._rounds * script.every:
            return {}
        changes = {name: values[self._rounds % len(values)] for name, values in script.disturb.items()}
        self._rounds += 1
        for name, value in changes.items():
            await self._set(name, value)
        return changes

    async def _show(self, request: web.Request) -> web.Response:
        found = await read_values(self._field, list(self._knobs))
        return web.json_response(
            {
                "speed": self._speed,
                "advice": self._script.advice or _ADVICE,
                "trend": self._script.trend,
                "faceplates": self._tags[:_MOST_FACEPLATES],
                "knobs": {
                    name: knob.model_dump() | {"now": now.Value.Value}
                    for (name, knob), now in zip(self._knobs.items(), found, strict=True)
                },
            }
        )

    async def _turn(self, request: web.Request) -> web.Response:
        asked = _Turn.model_validate_json(await request.read())
        if asked.name not in self._knobs or asked.value not in self._knobs[asked.name].values:
            raise BadInput("the panel has no such setting")
        self._taken_over = True
        await self._set(asked.name, asked.value)
        return web.json_response({})

    async def _set(self, name: str, value: float) -> None:
        """An input is set by its true value, which a fault on the link does not touch."""
        node = self._field.client.get_node
        try:
            try:
                await node(ua.NodeId(f"{name}.true", 2)).write_value(value)
            except ua.uaerrors.BadNodeIdUnknown:  # a parameter or a fault
                await node(ua.NodeId(name, 2)).write_value(value)
        except ua.UaStatusCodeError as error:
            raise BadInput(f"demo.yaml: the plant refuses {value:g} for {name}: {error}") from None
