"""Starts an example's processes, shows its loops and disturbs its plant."""

import asyncio
import contextlib
import signal
import tempfile
from pathlib import Path

from rich.console import Console
from rich.live import Live

from dcsblocks.client import Connection, Reading, connect
from dcsblocks.demo import display
from dcsblocks.demo.script import Script, read_script
from dcsblocks.demo.service import Ended, serving
from dcsblocks.engine.build import build
from dcsblocks.engine.image import Layout
from dcsblocks.fieldio.spec import MODBUS_PORT
from dcsblocks.files.values import parse_host_port
from dcsblocks.gateway.stack import ua

MOST_WATCHED = 20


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
    speed = speed or script.speed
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
        console.print(f"ready {url} (connect any OPC UA client; the plant is at {plant_url})")
        if script.hint:
            console.print(f"In another terminal, try: {script.hint}")
        async with connect(url) as connection, connect(plant_url) as field:
            watching = asyncio.create_task(_watch(connection, field, script, layout, console))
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


async def _watch(
    connection: Connection, field: Connection, script: Script, layout: Layout, console: Console
) -> int:
    controllers = [tag for tag, point in layout.points.items() if "sp" in layout.kind(point).parameters]
    points = [layout.locate(f"{tag}.PTDESC")[0] for tag in script.watch or controllers[:MOST_WATCHED]]
    names = [
        f"{p.tag}.{name}"
        for p in points
        for name in display.SHOWN
        if name.lower() in layout.kind(p).parameters
    ]
    disturbed = 0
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
            if seconds >= script.first + disturbed * script.every:
                for name, values in script.disturb.items():
                    value = values[disturbed % len(values)]
                    await field.client.get_node(ua.NodeId(name, 2)).write_value(value)
                    console.print(f"{display.clock(seconds)} the plant's {name} goes to {value:g}")
                disturbed += 1
            await asyncio.sleep(0.25 if console.is_terminal else 2)
