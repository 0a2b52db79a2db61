import asyncio
from math import nan

import pytest
from asyncua import Server, ua
from asyncua.common.callback import CallbackType
from numpy.testing import assert_array_equal

from dcsblocks.fieldio.base import DeviceDown
from dcsblocks.fieldio.drivers import driver_for
from dcsblocks.fieldio.spec import Channel, Device
from tests.support import free_port


def node(name, output=False):
    return Channel(name, "plant", f"ns=2;s={name}", output)


@pytest.fixture
async def server():
    server = Server()
    await server.init()
    url = f"opc.tcp://127.0.0.1:{free_port()}"
    server.set_endpoint(url)
    server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
    server.device = Device(driver="opcua", address=url, timeout="10s")
    async with server:
        yield server


async def add(server, name, value, kind="Double", writable=True, status="Good", **options):
    variant = ua.Variant(value, ua.VariantType[kind])
    variable = await server.nodes.objects.add_variable(ua.NodeId(name, 2), name, variant, **options)
    await variable.set_writable(writable)
    await variable.write_value(ua.DataValue(variant, ua.StatusCode(getattr(ua.StatusCodes, status))))
    return variable


async def test_writes_have_the_nodes_type_and_no_timestamp_and_keep_to_the_servers_limit(server, connected):
    kinds = {"Double": 0.0, "Float": 0.0, "Int16": 0, "Byte": 0, "Boolean": False}
    for kind, value in kinds.items():
        await add(server, kind, value, kind)
    await add(server, "derived", 0, "UInt32", datatype=ua.NodeId(ua.ObjectIds.Counter))
    limit = server.get_node(ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerWrite)
    await limit.write_value(4, ua.VariantType.UInt32)
    sent = []

    def record(event, _):
        if event.is_external:
            sent.append(
                [
                    (w.Value.Value.VariantType.name, w.Value.SourceTimestamp)
                    for w in event.request_params.NodesToWrite
                ]
            )

    server.subscribe_server_callback(CallbackType.PreWrite, record)
    driver = await connected(server.device, [node(name, True) for name in [*kinds, "derived"]])
    await driver.write([0.1, 2.5, -1.6, 300, 1, 7])
    assert_array_equal((await driver.read()).values, [0.1, 2.5, -2, 255, 1, 7])
    expected = [(kind, None) for kind in [*kinds, "UInt32"]]
    assert sent == [expected[:4], expected[4:]]


async def test_a_fault_spoils_only_its_channel(server, connected):
    await add(server, "good", 1.0)
    await add(server, "doubtful", 2.0, status="UncertainLastUsableValue")
    await add(server, "failed", 3.0, status="BadSensorFailure")
    await add(server, "text", "4", "String")
    await add(server, "array", [5.0])
    locked = await add(server, "locked", 6.0, writable=False)
    channels = [*map(node, ["good", "doubtful", "failed", "text", "array", "missing"]), node("locked", True)]
    channels += [Channel("X", "plant", address, True) for address in ("ns=99999;i=1", "b=?", "i=9999999999")]
    driver = await connected(server.device, channels)
    await driver.write([9] * 10)
    values, uncertain = await driver.read()
    assert_array_equal(values, [1, 2] + [nan] * 8)
    assert uncertain.tolist() == [False, True] + [False] * 8
    assert (driver.faults[2], driver.faults[5]) == ("BadSensorFailure", "BadNodeIdUnknown")
    assert driver.faults[6].startswith("write refused: Bad")
    await locked.set_writable()
    await driver.retry()
    assert (await driver.read()).values[6] == 6


async def test_a_restarted_server_is_down_until_the_driver_connects_again(server, connected):
    await add(server, "y", 1.0)
    tasks = asyncio.all_tasks()
    driver = await connected(server.device, [node("y")])
    await server.stop()
    await server.start()
    with pytest.raises(DeviceDown):
        await driver.read()
    await driver.connect()
    assert (await driver.read()).values[0] == 1
    await driver.close()
    assert not [t for t in asyncio.all_tasks() - tasks if t.get_coro().__qualname__.startswith("Client.")]


async def test_a_silent_server_is_down():
    peers = []
    async with await asyncio.start_server(lambda _, writer: peers.append(writer), "127.0.0.1", 0) as silent:
        url = f"opc.tcp://127.0.0.1:{silent.sockets[0].getsockname()[1]}"
        driver = driver_for(Device(driver="opcua", address=url, timeout="200ms"), [node("y")])
        with pytest.raises(DeviceDown, match=r"no reply within 0\.2 s"):
            await driver.connect()
        await driver.close()
        for peer in peers:
            peer.close()
