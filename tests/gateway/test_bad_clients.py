"""Clients that flood, stall, vanish or send nonsense, against one real controller."""

import asyncio
import contextlib
import random
import socket
import struct
from pathlib import Path

import pytest
from asyncua import Client, ua
from asyncua.ua.ua_binary import struct_to_binary, uatcp_to_binary

from dcsblocks.client import connect
from dcsblocks.gateway import limits
from tests.gateway.rig import Watch, ask, node_id
from tests.gateway.secure import PASSWORD, add_users, guarded
from tests.support import free_port, run, serving, worker

HELLO = uatcp_to_binary(ua.MessageType.Hello, ua.Hello(0, 65535, 65535, 0, 0, ""))


class Running:
    def __init__(self, process, folder, port):
        self.process, self.folder, self.port, self.url = process, folder, port, f"opc.tcp://127.0.0.1:{port}"
        self.gateway = worker(process, "gateway")

    def client(self):
        return Client(self.url, timeout=60, watchdog_intervall=3600)

    def peak_memory(self):
        return 1024 * int(Path(f"/proc/{self.gateway}/status").read_text().partition("VmHWM:")[2].split()[0])

    async def serves(self):
        """An operator gets in and writes, the scan goes on, and the gateway is the one that started."""
        async with connect(self.url, user="operator", password=PASSWORD) as connection, asyncio.timeout(60):
            await connection.write("N1.PV", str(value := random.randrange(100)))
            written, scans = await connection.read(["N1.PV", "SYSTEM.SCANS"])
            while (await connection.read(["SYSTEM.SCANS"]))[0].value < scans.value + 2:
                await asyncio.sleep(0.02)
        assert written.value == value
        assert worker(self.process, "gateway") == self.gateway
        assert "Traceback" not in self.process.output()


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("running"), free_port()
    (folder / "controller.yaml").write_text(
        f"format: 1\nscan: 50ms\nopcua: {{listen: '127.0.0.1:{port}'}}\npoints: {{N1: {{type: NUMERIC, pv: 0}}}}"
    )
    add_users(folder / "controller.state")
    with serving("dcsblocks", "run", folder / "controller.yaml") as process:
        yield Running(process, folder, port)


def reading(count):
    request = ua.ReadRequest()
    request.Parameters.NodesToRead = [ua.ReadValueId(node_id("N1.PV"), ua.AttributeIds.Value)] * count
    return request


def encoded(client, request):
    client.uaclient.protocol._setup_request_header(request.RequestHeader, 0)
    return struct_to_binary(request)


def send(client, body):
    """Gives the future of the answer."""
    protocol = client.uaclient.protocol
    protocol._request_id += 1
    answer = protocol._callbackmap[protocol._request_id] = asyncio.get_running_loop().create_future()
    protocol.transport.write(protocol._connection.message_to_binary(body, request_id=protocol._request_id))
    return answer


async def test_a_flood_is_answered_in_full_and_others_are_served_meanwhile(running):
    async with running.client() as flooder, running.client() as other:
        body = encoded(flooder, reading(50))
        answers = [send(flooder, body) for _ in range(1500)]
        assert await other.get_node(node_id("SYSTEM.SCANS")).read_value() > 0
        assert not answers[-1].done()
        await running.serves()
        assert all(flooder.uaclient.protocol.check_answer(one, "") for one in await asyncio.gather(*answers))


async def test_a_client_that_stops_reading_is_no_longer_read(running):
    stalled, before = running.client(), running.peak_memory()
    await stalled.connect()
    transport = stalled.uaclient.protocol.transport
    transport.pause_reading()
    request = ua.RegisterNodesRequest()
    request.Parameters.NodesToRegister = [node_id("X" * 1_000_000)]  # which the answer repeats
    body = encoded(stalled, request)
    for _ in range(100):
        send(stalled, body).cancel()
    for _ in range(3):
        await running.serves()
    assert transport.get_write_buffer_size() > 50e6
    assert running.peak_memory() - before < 60e6  # a password hash takes 34 MB
    transport.abort()
    await stalled.disconnect()


async def test_clients_that_vanish_leave_room_for_the_next(running):
    for _ in range(limits.SESSIONS + 10):
        client = running.client()
        await client.connect()
        await (await Watch.create(client, interval=1000)).add("SYSTEM.SCANS")
        link = client.uaclient.protocol.transport
        link.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        link.abort()
        await client.disconnect()
    await running.serves()


async def test_silent_connections_give_way(running):
    with contextlib.ExitStack() as stack:
        for number in range(limits.CONNECTIONS + 20):
            stack.enter_context(socket.create_connection(("127.0.0.1", running.port))).sendall(
                HELLO[: number % 40]
            )
        await running.serves()


async def test_nonsense_ends_its_connection_with_a_standard_code(running):
    noise = random.Random(7).randbytes(200)
    for sent, code in [
        (b"GET / HTTP/1.1\r\n\r\n", "BadTcpMessageTypeInvalid"),
        (b"HELF\xff\xff\xff\x7f", "BadTcpMessageTooLarge"),
        (HELLO + b"MSGF\xff\xff\xff\x7f", "BadTcpMessageTooLarge"),
        (HELLO + HELLO, "BadTcpMessageTypeInvalid"),
        (HELLO + b"MSGF\xd0\0\0\0" + noise, "BadTcpSecureChannelUnknown"),
        (HELLO + b"OPNF\xd0\0\0\0" + noise, "BadSecurityChecksFailed"),
        (uatcp_to_binary(ua.MessageType.Hello, ua.Hello(0, 60, 60, 0, 0, "")), "BadConnectionRejected"),
    ]:
        reader, writer = await asyncio.open_connection("127.0.0.1", running.port)
        writer.write(sent)
        answer = await asyncio.wait_for(reader.read(), 30)
        assert ua.StatusCode(int.from_bytes(answer.partition(b"ERRF")[2][4:8], "little")).name == code
        writer.close()
    await running.serves()


async def test_a_request_that_cannot_be_decoded_is_refused(running):
    async with running.client() as client:
        request = ua.WriteRequest()
        request.Parameters.NodesToWrite = [
            ua.WriteValue(node_id("N1.PV"), 13, Value=ua.DataValue(ua.Variant("mark")))
        ]
        body = encoded(client, request)
        nulls = body.replace(b"\x0c\x04\0\0\0mark", b"\x80" + struct.pack("<i", 10_000_000))
        for broken in (body[:-6], nulls):
            with pytest.raises(ua.uaerrors.BadDecodingError):
                client.uaclient.protocol.check_answer(await send(client, broken), "")
    await running.serves()


async def test_a_client_without_a_session_gets_little_memory_and_little_time(tmp_path, monkeypatch):
    async with guarded(tmp_path) as site:
        client = site.connect()
        await client.connect_sessionless()
        with pytest.raises((ua.uaerrors.BadRequestTooLarge, ConnectionError)):
            await ask(client, "GetEndpoints", EndpointUrl="x" * limits.HANDSHAKE_BYTES)
        client.disconnect_socket()
        async with site.connect() as active:
            monkeypatch.setattr(limits, "SESSIONLESS", 0)
            reader, writer = await asyncio.open_connection("127.0.0.1", client.server_url.port)
            assert await asyncio.wait_for(reader.read(), 30) == b""
            writer.close()
            assert await active.get_node(node_id("PC1.SP")).read_value() == 3


def test_the_rig_logs_in_to_a_running_controller(running):
    plant, scenario, port = running.folder / "plant.yaml", running.folder / "a.test.yaml", free_port()
    plant.write_text(
        "format: 1\nmodel: transfer_matrix\ninputs: {u: {value: 0}}\noutputs: {y: {value: 0}}\n"
        "elements: [{from: u, to: y, gain: 1, lags: [1s]}]"
    )
    scenario.write_text(
        "format: 1\ncontroller: controller.yaml\nplant: plant.yaml\nduration: 500ms\n"
        "steps: [{at: 0, write: {N1.PV: 123}}]\nexpect: [{signal: N1.PV, from: 400ms, within: [123, 123]}]"
    )
    with serving("plantsim", "run", plant, "--modbus", "127.0.0.1:0", "--opcua", f"127.0.0.1:{port}"):
        urls = "--url", running.url, "--plant-url", f"opc.tcp://127.0.0.1:{port}"
        result = run(
            "plantsim", "test", scenario, "--mode", "live", *urls, "--user", "operator", input=PASSWORD
        )
    assert result.returncode == 0, result.stdout + result.stderr
