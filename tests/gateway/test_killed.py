"""Alarms and records of a real controller whose gateway is killed."""

import contextlib
import os
import signal

from asyncua import Client

from tests.gateway.panel import Panel, journal
from tests.gateway.rig import node_id, until
from tests.support import free_port, serving, worker

CONTROLLER = """
format: 1
scan: 50ms
opcua: {listen: "127.0.0.1:%d", anonymous: operator}
points:
  TANK: {type: NUMERIC, pv: 50, pvhitp: 90}
"""


async def test_an_acknowledgement_that_was_answered_outlives_a_kill(tmp_path):
    (file := tmp_path / "controller.yaml").write_text(CONTROLLER % (port := free_port()))

    async def connected():
        client = Client(f"opc.tcp://127.0.0.1:{port}", timeout=30, watchdog_intervall=3600)
        with contextlib.suppress(OSError):
            await client.connect()
            return client

    with serving("dcsblocks", "run", file) as controller:
        panel = await Panel.open(client := await connected(), node_id("TANK"))
        await client.get_node(node_id("TANK.PV")).write_value(95.0)
        assert await panel.acknowledge(await panel.next()) == "Good"
        os.kill(worker(controller, "gateway"), signal.SIGKILL)
        with contextlib.suppress(OSError):
            await client.disconnect()
        panel = await Panel.open(client := await until(connected), node_id("TANK"))
        assert await until(panel.refresh) == {"TANK/PVHI": "active acked retain"}
        assert sorted(entry.kind for entry in await journal(client, tag="TANK")) == [
            "acknowledge",
            "alarm",
            "write",
        ]
        await client.disconnect()
