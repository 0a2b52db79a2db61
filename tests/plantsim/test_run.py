"""`plantsim run` as a process, against the clients of pymodbus and asyncua."""

import asyncio
import math
import re
import signal
import socket
import struct
import subprocess
import sys
import time

import pytest
from asyncua import Client, ua
from pymodbus.client import ModbusTcpClient

from tests.support import run, serving, wait_for

SPEED = 1000
PLANT = """format: 1
model: transfer_matrix
inputs:
  u: {value: 40}
  fill: {value: 0}
  valve: {value: 50, address: "holding:10", datatype: int16, rawlo: 0, rawhi: 4000}
  pump: {value: 0, address: "coil:3"}
outputs:
  y: {value: 3, range: [0, 6], unit: bar}
  level: {}
  echo: {value: 50, address: "holding:11", datatype: int16}
  running: {address: "discrete:7"}
elements:
  - {from: u, to: y, gain: 0.5, lags: [3s], delay: 6s}
  - {from: fill, to: level, gain: 1, integrator: 1s}
  - {from: valve, to: echo, gain: 1}
  - {from: pump, to: running, gain: 1, delay: 2s}
"""
ANY = "127.0.0.1:0"


def ports(process):
    return [int(port) for port in re.findall(r"127\.0\.0\.1:(\d+)", process.output())]


def words(*values):
    return list(struct.unpack(f">{2 * len(values)}H", struct.pack(f">{len(values)}f", *values)))


def number(reply):
    return struct.unpack(">f", struct.pack(">2H", *reply.registers))[0]


@pytest.fixture(scope="module")
def plant(plant_file):
    with serving(
        "plantsim", "run", plant_file(PLANT), "--modbus", ANY, "--opcua", ANY, "--speed", SPEED
    ) as process:
        yield process
        assert len(process.output().splitlines()) == 1, process.output()


@pytest.fixture
def modbus(plant):
    with ModbusTcpClient("127.0.0.1", port=ports(plant)[0], timeout=20) as client:
        yield client


@pytest.fixture
async def opcua(plant):
    async with Client(f"opc.tcp://127.0.0.1:{ports(plant)[1]}", timeout=20) as client:
        yield client


def test_a_modbus_write_reads_back_and_moves_the_output(modbus):
    modbus.write_registers(0, words(44))
    assert number(modbus.read_holding_registers(0, count=2)) == 44
    wait_for(lambda: number(modbus.read_input_registers(0, count=2)) == 5)


def test_scaled_integers_and_bits_follow_the_map(modbus):
    modbus.write_register(10, 3000)
    wait_for(lambda: modbus.read_holding_registers(10, count=2).registers == [3000, 75])
    modbus.write_coil(3, True)
    wait_for(lambda: modbus.read_discrete_inputs(7).bits[0])
    modbus.write_coils(3, [False])
    assert not modbus.read_coils(3).bits[0]


def test_bad_modbus_requests_get_exceptions_and_change_nothing(modbus):
    before = modbus.read_holding_registers(0, count=4).registers
    replies = [
        modbus.read_input_registers(2, count=3),
        modbus.read_coils(0),
        modbus.write_register(0, 1),
        modbus.write_registers(1, [1, 1]),
        modbus.write_register(11, 1),
        modbus.write_registers(0, words(1, 1, 1)),
        modbus.write_registers(0, words(1, math.nan)),
        modbus.write_registers(0, words(math.inf)),
        modbus.read_exception_status(),
    ]
    assert [reply.exception_code for reply in replies] == [2, 2, 2, 2, 2, 2, 3, 3, 1]
    assert modbus.read_holding_registers(0, count=4).registers == before


def test_a_client_that_is_not_speaking_modbus_is_dropped(plant, modbus):
    with socket.create_connection(("127.0.0.1", ports(plant)[0]), timeout=20) as stranger:
        stranger.sendall(b"GET / HTTP/1.1\r\n\r\n")
        assert stranger.recv(1) == b""
    assert not modbus.read_input_registers(0, count=2).isError()


def test_plant_time_keeps_to_the_clock(modbus):
    before_write = time.monotonic()
    modbus.write_registers(2, words(1))
    after_write = time.monotonic()
    level = 0
    while level < 300:
        before_read = time.monotonic()
        level = number(modbus.read_input_registers(2, count=2))
        assert before_read - after_write - 3e-4 <= level / SPEED <= time.monotonic() - before_write + 3e-4


@pytest.mark.parametrize("kind", ["Double", "Float", "Int32", "Byte"])
async def test_any_kind_of_number_can_be_written_and_both_protocols_see_it(opcua, modbus, kind):
    node, value = opcua.get_node("ns=2;s=u"), 30 + len(kind)
    await node.write_value(ua.Variant(value, ua.VariantType[kind]))
    assert (await node.read_data_value()).Value == ua.Variant(float(value), ua.VariantType.Double)
    assert number(modbus.read_holding_registers(0, count=2)) == value


@pytest.mark.parametrize(
    ("name", "value", "status"),
    [
        ("y", 1.0, "BadNotWritable"),
        ("u", math.nan, "BadOutOfRange"),
        ("u", -math.inf, "BadOutOfRange"),
        ("u", "1", "BadTypeMismatch"),
        ("u", [1.0], "BadTypeMismatch"),
        ("pump", 0.5, "BadOutOfRange"),
        ("y.u.lag1", 0.0, "BadOutOfRange"),
        ("nothing", 1.0, "BadNodeIdUnknown"),
    ],
)
async def test_bad_opcua_writes_are_refused(opcua, name, value, status):
    with pytest.raises(ua.UaStatusCodeError, match=status):
        await opcua.get_node(f"ns=2;s={name}").write_value(value)


async def test_signals_can_be_browsed_with_their_units_and_times_are_in_minutes(opcua):
    y = await opcua.nodes.objects.get_child(["2:Outputs", "2:y"])
    assert (await (await y.get_child("EURange")).read_value()).High == 6
    assert (await (await y.get_child("EngineeringUnits")).read_value()).DisplayName.Text == "bar"
    assert await opcua.get_node("ns=2;s=y.u.delay").read_value() == 0.1
    assert await opcua.get_node("ns=2;s=pump").read_data_type_as_variant_type() == ua.VariantType.Boolean


async def test_a_subscriber_sees_a_new_gain_take_effect(opcua):
    seen = asyncio.Queue()

    class Handler:
        def datachange_notification(self, node, value, data):
            seen.put_nowait(value)

    subscription = await opcua.create_subscription(20, Handler())
    await subscription.subscribe_data_change(opcua.get_node("ns=2;s=y"))
    await opcua.write_values([opcua.get_node(f"ns=2;s={name}") for name in ("u", "y.u.gain")], [42.0, 4.0])
    async with asyncio.timeout(30):
        while await seen.get() != pytest.approx(11):
            pass
    await opcua.get_node("ns=2;s=y.u.gain").write_value(0.5)


@pytest.mark.parametrize(
    ("option", "other", "which"), [("--modbus", "--opcua", 0), ("--opcua", "--modbus", 1)]
)
def test_a_port_in_use_gets_one_clear_line(plant, plant_file, option, other, which):
    address = f"127.0.0.1:{ports(plant)[which]}"
    result = run("plantsim", "run", plant_file(PLANT), option, address, other, ANY)
    assert result.returncode == 2
    assert re.fullmatch(f"cannot listen on {address}: the port is already in use.*{option}\n", result.stderr)


def test_it_stops_cleanly_with_clients_connected_and_restarts_on_the_same_ports(plant_file):
    addresses = [ANY, ANY]
    for stop in (signal.SIGINT, signal.SIGTERM):
        with serving(
            "plantsim", "run", plant_file(PLANT), "--modbus", addresses[0], "--opcua", addresses[1]
        ) as process:
            addresses = [f"127.0.0.1:{port}" for port in ports(process)]
            with (
                socket.create_connection(("127.0.0.1", ports(process)[1])),
                ModbusTcpClient("127.0.0.1", port=ports(process)[0], timeout=20) as client,
            ):
                assert number(client.read_input_registers(0, count=2)) == 3
                process.send_signal(stop)
                assert process.wait(20) == 0
            assert len(process.output().splitlines()) == 1, process.output()


def test_a_missing_file_is_bad_input(tmp_path):
    command = [sys.executable, "-m", "plantsim", "run", "none.yaml"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (2, "none.yaml: cannot be read: No such file or directory\n")
