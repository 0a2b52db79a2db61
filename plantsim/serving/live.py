"""A plant served by the clock, or in lockstep, until a signal stops it."""

import asyncio
import contextlib
import errno
import gc
import logging
import os
import signal
from collections.abc import Callable, Iterator

from dcsblocks.files.errors import BadInput
from dcsblocks.files.values import HostPort
from plantsim.loading import Model
from plantsim.serving.clock import Clock, live_step
from plantsim.serving.lockstep import take_orders
from plantsim.serving.modbus import Device, serve_modbus
from plantsim.serving.opcua import serve_opcua
from plantsim.simulator import Simulator


@contextlib.contextmanager
def _listening(option: str, address: HostPort) -> Iterator[None]:
    try:
        yield
    except (OSError, UnicodeError) as error:
        number = getattr(error, "errno", None) or 0
        if number == errno.EADDRINUSE:
            cause = f"the port is already in use. Stop the program that has it, or pick another with {option}"
        else:
            cause = f"{os.strerror(number) if number > 0 else 'no such address here'}. Check {option}"
        raise BadInput(f"cannot listen on {address}: {cause}") from None


async def serve(
    model: Model,
    modbus: HostPort,
    opcua: HostPort,
    speed: float,
    announce: Callable[[str], None],
    lockstep: float | None = None,
) -> None:
    """`lockstep` is the length of a step in seconds. Raises BadInput if an address cannot be used."""
    # asyncua logs a traceback for each client that vanishes, which is routine on a test rig.
    logging.getLogger("asyncua").setLevel(logging.CRITICAL)
    stop = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    simulator = Simulator(model, lockstep or live_step(model, speed))
    simulator.compile()
    clock = Clock(simulator, 0 if lockstep else speed)
    async with contextlib.AsyncExitStack() as servers:
        # OPC UA goes first: building its nodes would keep Modbus clients waiting past their timeouts.
        with _listening("--opcua", opcua):
            url, attributes = await servers.enter_async_context(serve_opcua(simulator, clock.catch_up, opcua))
        try:
            with _listening("--modbus", modbus):
                modbus = await servers.enter_async_context(
                    serve_modbus(Device(simulator, clock.catch_up), modbus)
                )
        except BadInput:
            await servers.aclose()  # or its task group would wrap the error
            raise
        gc.freeze()  # collections would pause replies, and the last one the exit, to search the libraries
        announce(f"ready modbus {modbus} opcua {url} {'lockstep' if lockstep else f'speed {speed:g}'}")
        if lockstep:
            orders = asyncio.create_task(take_orders(simulator, attributes.publish, announce))
            orders.add_done_callback(lambda _: stop.set())
        await stop.wait()
