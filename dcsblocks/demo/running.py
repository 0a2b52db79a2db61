"""Starts an example's plant, controller and console, and shows its loops."""

import asyncio
import contextlib
import secrets
import signal
import tempfile
from pathlib import Path

from rich.console import Console
from rich.live import Live

from dcsblocks.client import Connection, Reading, connect
from dcsblocks.console import USUAL_ADDRESS, server
from dcsblocks.console.guard import Exposure
from dcsblocks.demo import display
from dcsblocks.demo.panel import Panel
from dcsblocks.demo.script import Script, read_script
from dcsblocks.demo.service import Ended, serving
from dcsblocks.engine.build import build
from dcsblocks.engine.image import Layout
from dcsblocks.fieldio.spec import MODBUS_PORT
from dcsblocks.files.errors import BadInput
from dcsblocks.files.values import parse_host_port
from dcsblocks.gateway.security.users import Scrypt, User, Users

MOST_WATCHED = 20
ENGINEER = "engineer"


async def run_demo(folder: Path, speed: float | None, *, usual_ports: bool) -> None:
    """Until SIGINT or SIGTERM. Raises Ended if a process does."""
    task = asyncio.current_task()
    assert task
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, lambda: task.cancelling() or task.cancel())
    with contextlib.suppress(asyncio.CancelledError), tempfile.TemporaryDirectory() as state:
        await _run(folder, Path(state), speed, usual_ports)


async def _run(folder: Path, state: Path, speed: float | None, usual_ports: bool) -> None:
    script, layout = read_script(folder / "demo.yaml"), build(folder / "controller.yaml").layout
    speed, password = speed or script.speed, _add_engineer(state)
    console = Console(highlight=False, markup=False, emoji=False, soft_wrap=True)
    plant_options = "--speed", speed, *_plant_ports(layout, usual_ports)
    console.print(
        f"Starting the plant and the controller of {layout.settings.name} at {speed:g} times real time"
    )
    async with (
        serving("plantsim", "run", folder / "plant.yaml", *plant_options, show=console.print) as plant,
        serving(
            "dcsblocks",
            "run",
            folder / "controller.yaml",
            "--state",
            state,
            "--speed",
            speed,
            show=console.print,
        ) as controller,
    ):
        url, plant_url = controller.words[1], plant.words[plant.words.index("opcua") + 1]
        async with (
            connect(url) as connection,
            connect(plant_url) as field,
            contextlib.AsyncExitStack() as stack,
        ):
            panel = Panel(field, script, speed, _watched(script, layout))
            address = await _open_console(stack, url, panel, usual_ports)
            console.print(f"ready {url} (connect any OPC UA client; the plant is at {plant_url})")
            console.print(f"Open the console in a browser: {address}")
            console.print(f"It needs no login. To tune as well, log in as {ENGINEER} with {password}")
            if script.hint:
                console.print(f"In another terminal, try: {script.hint}")
            watching = asyncio.create_task(_watch(connection, panel, script, layout, console))
            endings = [asyncio.create_task(service.process.wait()) for service in (plant, controller)]
            try:
                done, _ = await asyncio.wait([watching, *endings], return_when=asyncio.FIRST_COMPLETED)
                raise Ended(done.pop().result())
            finally:
                watching.cancel()


def _plant_ports(layout: Layout, usual: bool) -> list[str]:
    """The plant serves where the controller looks for it."""
    ports = {} if usual else {"--modbus": "127.0.0.1:0", "--opcua": "127.0.0.1:0"}
    for device in layout.settings.devices.values():
        where = device.address.removeprefix("opc.tcp://").partition("/")[0]
        ports[f"--{device.driver}"] = str(parse_host_port(where, MODBUS_PORT))
    return [word for option in ports.items() for word in option]


def _add_engineer(state: Path) -> str:
    """An account that ends with the demo. Returns its password."""
    password = secrets.token_hex(5)
    with Users(state).edit() as users:
        users[ENGINEER] = User(level="engineer", scrypt=Scrypt.of(password))
    return password


async def _open_console(stack: contextlib.AsyncExitStack, url: str, panel: Panel, usual_port: bool) -> str:
    if usual_port:
        with contextlib.suppress(BadInput):  # it is in use
            return await stack.enter_async_context(server.serving(url, Exposure(USUAL_ADDRESS), panel.routes))
    anywhere = Exposure(USUAL_ADDRESS._replace(port=0))
    return await stack.enter_async_context(server.serving(url, anywhere, panel.routes))


def _watched(script: Script, layout: Layout) -> list[str]:
    controllers = [tag for tag, point in layout.points.items() if "sp" in layout.kind(point).parameters]
    return list(script.watch) or controllers[:MOST_WATCHED]


async def _watch(
    connection: Connection, panel: Panel, script: Script, layout: Layout, console: Console
) -> int:
    points = [layout.locate(f"{tag}.PTDESC")[0] for tag in _watched(script, layout)]
    names = [
        f"{p.tag}.{name}"
        for p in points
        for name in display.SHOWN
        if name.lower() in layout.kind(p).parameters
    ]
    with Live(console=console, auto_refresh=False, transient=not console.is_terminal) as live:
        while True:
            scans, overruns, *readings = await connection.read(["SYSTEM.SCANS", "SYSTEM.OVERRUNS", *names])
            seconds = ((scans.value or 0) + (overruns.value or 0)) * layout.settings.scan
            loops: dict[str, dict[str, Reading]] = {}
            for reading in readings:
                tag, name = reading.name.split(".")
                loops.setdefault(tag, {})[name] = reading
            if console.is_terminal:
                live.update(display.table(loops, seconds), refresh=True)
            else:
                console.print(display.line(loops, seconds))
            for name, value in (await panel.disturb(seconds)).items():
                console.print(f"{display.clock(seconds)} the plant's {name} goes to {value:g}")
            await asyncio.sleep(0.25 if console.is_terminal else 2)
