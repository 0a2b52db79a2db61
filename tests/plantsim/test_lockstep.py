"""Faults on the real servers of a plant in lockstep, against the clients of pymodbus and asyncua."""

import asyncio
import json
import math
import re
import socket
import struct
import subprocess
import time

import pytest
from asyncua import Client, ua
from pymodbus.client import ModbusTcpClient

from plantsim.loading import load
from plantsim.simulator import Simulator
from tests.support import BIN

PLANT = """format: 1
model: mixing-tanks
outputs: {y2: {datatype: int32, rawlo: 0, rawhi: 20000}}
"""
READ_Y1 = bytes.fromhex("0001 0000 0006 01 04 0000 0002")
WRITE_U = bytes.fromhex("0001 0000 000b 01 10 0000 0002 04 3e800000")  # 0.25


class Plant:
    def __init__(self, path):
        command = [BIN / "plantsim", "run", path, "--modbus", "127.0.0.1:0", "--opcua", "127.0.0.1:0"]
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        self.process = subprocess.Popen([*command, "--lockstep", "7"], text=True, **pipes)
        self.port, opcua = map(int, re.findall(r":(\d+)", self.process.stdout.readline()))
        self.url = f"opc.tcp://127.0.0.1:{opcua}"
        self.twin = Simulator(load(path), 7)

    def order(self, **order):
        print(json.dumps(order), file=self.process.stdin, flush=True)
        return json.loads(self.process.stdout.readline())

    def connect(self):
        return socket.create_connection(("127.0.0.1", self.port), timeout=20)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        try:
            assert self.process.communicate(timeout=20) == ("", "")
            assert self.process.returncode == 0
        finally:
            self.process.kill()


@pytest.fixture(scope="module")
def shared(plant_file):
    with Plant(plant_file(PLANT)) as plant:
        yield plant


@pytest.fixture
def plant(shared):
    shared.order(write={"link": "up", "link.delay": "300ms", "u": 0.125, "y1.bad": False, "y2.bad": False})
    return shared


@pytest.fixture
async def opcua(plant):
    async with Client(plant.url, timeout=20, watchdog_intervall=60) as client:
        yield client


def node(client, name):
    return client.get_node(f"ns=2;s={name}")


async def status(client, name):
    return (await node(client, name).read_data_value(raise_on_bad_status=False)).StatusCode.name


async def test_a_step_sent_over_opcua_gives_exactly_the_numbers_of_a_simulator(plant_file, tmp_path):
    (tmp_path / "feed.csv").write_text("time,feed\n0,50\n100.1,57.3\n")
    step = {
        "seed": "5",
        "y1": {"noise": "0.1", "sample": "1min"},
        "y2.out_of_range": "low",
        "u": {"prbs": "0.02", "hold": "30s"},
        "u.stiction": "0.01",
        "u.fail": "none",
        "feed": {"replay": "feed.csv"},
        "delay": "90s",
        "euler": "true",
    }
    with Plant(plant_file(PLANT)) as plant:
        twin, names = plant.twin, list(plant.twin.plant.signals)
        twin.write(step, tmp_path)
        async with Client(plant.url, timeout=20) as client:
            for name, value in twin.opcua_writes(step, tmp_path):
                await node(client, name).write_value(value)
            for _ in range(40):
                twin.advance()
                truth = [twin.read(name) for name in names]
                assert plant.order(advance=1, read=names) == {
                    "time": twin.time,
                    "values": truth,
                    "link": "up",
                }
                assert await client.read_values([node(client, f"{name}.true") for name in names]) == truth
                readings = await client.read_values([node(client, name) for name in names])
                assert readings == [twin.reading(name) for name in names]


def test_a_bad_order_is_refused_and_the_plant_stands_still(plant):
    before = plant.order()
    assert "did you mean down?" in plant.order(write={"link": "dwn"}, advance=1)["error"]
    assert plant.order() == before


async def test_bad_quality_shows_on_both_protocols_for_that_signal_alone(plant, opcua):
    await node(opcua, "y1.bad").write_value(True)
    await node(opcua, "y2.bad").write_value(True)
    found = [await status(opcua, name) for name in ("y1", "y2", "x1", "y1.true")]
    assert found == ["BadSensorFailure", "BadSensorFailure", "Good", "Good"]
    with ModbusTcpClient("127.0.0.1", port=plant.port, timeout=20) as modbus:
        y1, y2, x1 = (modbus.read_input_registers(start, count=2) for start in (0, 2, 6))
    assert math.isnan(struct.unpack(">f", struct.pack(">2H", *y1.registers))[0])
    assert y2.exception_code == 4
    assert not x1.isError()


async def test_a_client_cannot_make_the_plant_open_a_file(opcua, tmp_path):
    (tmp_path / "feed.csv").write_text("time,feed\n0,50\n")
    with pytest.raises(ua.uaerrors.BadOutOfRange):
        await node(opcua, "feed.shape").write_value(f"{{replay: {tmp_path / 'feed.csv'}}}")


def test_a_link_that_is_down_drops_old_and_new_connections(plant):
    with plant.connect() as old:
        old.sendall(READ_Y1)
        assert old.recv(99)[7] == 4
        plant.order(write={"link": "down"})
        old.sendall(WRITE_U)
        assert old.recv(99) == b""
    with plant.connect() as new:
        assert new.recv(99) == b""
    assert plant.order(read=["u"])["values"] == [0.125]


def test_a_silent_link_loses_requests(plant):
    plant.order(write={"link": "silent"})
    with plant.connect() as client:
        client.sendall(WRITE_U)
        client.shutdown(socket.SHUT_WR)
        assert client.recv(99) == b""
    assert plant.order(read=["u"])["values"] == [0.125]


def test_a_failing_device_answers_with_exception_4(plant):
    plant.order(write={"link": "exceptions"})
    with plant.connect() as client:
        client.sendall(WRITE_U)
        assert client.recv(99)[7:] == b"\x90\x04"
    assert plant.order(read=["u"])["values"] == [0.125]


async def test_a_slow_link_answers_late_on_both_protocols(plant, opcua):
    await node(opcua, "link").write_value("slow")
    start = time.monotonic()
    assert await node(opcua, "u").read_value() == 0.125
    middle = time.monotonic()
    with plant.connect() as client:
        client.sendall(WRITE_U)
        assert client.recv(99)[7] == 16
    assert min(middle - start, time.monotonic() - middle) > 0.29


@pytest.mark.parametrize(
    ("link", "bad"), [("down", "BadNoCommunication"), ("exceptions", "BadDeviceFailure")]
)
async def test_a_link_fault_cuts_the_opcua_signals_but_not_the_way_to_mend_it(opcua, link, bad):
    await node(opcua, "link").write_value(link)
    assert [await status(opcua, name) for name in ("y1", "u", "y1.true", "delay")] == [
        bad,
        bad,
        "Good",
        "Good",
    ]
    with pytest.raises(ua.UaStatusCodeError, match=bad):
        await node(opcua, "u").write_value(0.25)
    assert await node(opcua, "link").read_value() == link
    await node(opcua, "link").write_value("up")
    assert await node(opcua, "u").read_value() == 0.125


async def test_a_write_to_a_silent_opcua_server_hangs_and_never_applies(plant, opcua):
    plant.order(write={"link": "silent"})
    write = asyncio.create_task(node(opcua, "u").write_value(0.25))
    async with Client(plant.url, timeout=20) as other:
        assert not (await asyncio.wait([write], timeout=0.3))[0]
        await node(other, "link").write_value("up")
    with pytest.raises(ua.uaerrors.BadTimeout):
        await write
    assert await node(opcua, "u").read_value() == 0.125


async def test_a_subscriber_sees_the_link_fail_and_return(plant, opcua):
    seen = asyncio.Queue()

    class Handler:
        def datachange_notification(self, _node, _value, data):
            seen.put_nowait(data.monitored_item.Value.StatusCode.name)

    await (await opcua.create_subscription(20, Handler())).subscribe_data_change(node(opcua, "u"))
    for link, expected in (("up", "Good"), ("down", "BadNoCommunication"), ("up", "Good")):
        plant.order(write={"link": link})
        assert await asyncio.wait_for(seen.get(), 20) == expected


async def test_a_large_plants_faults_can_be_set_though_they_have_no_nodes(plant_file):
    outputs = ", ".join(f"y{i}: {{}}" for i in range(101))
    text = f"format: 1\nmodel: transfer_matrix\ninputs: {{u: {{}}}}\noutputs: {{{outputs}}}\n"
    with Plant(plant_file(text + "elements: [{from: u, to: y0, gain: 1}]")) as plant:
        async with Client(plant.url, timeout=20) as client:
            await node(client, "y100.bias").write_value(2.5)
            names = ("y100", "y100.bias", "y100.true")
            assert await client.read_values([node(client, name) for name in names]) == [2.5, 2.5, 0]
