import asyncio
from math import inf, nan

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from dcsblocks.fieldio.base import DeviceDown
from dcsblocks.fieldio.registers import READ, Codec, Span, extent, requests
from dcsblocks.fieldio.spec import Device
from dcsblocks.files.registers import Datatype, Order, Table
from tests.fieldio.devices import channel, until
from tests.support import free_port


@pytest.mark.parametrize(
    ("datatype", "order", "value", "registers"),
    [
        ("FLOAT32", "ABCD", 123456.0, (0x47F1, 0x2000)),
        ("FLOAT32", "CDAB", 123456.0, (0x2000, 0x47F1)),
        ("FLOAT32", "BADC", 123456.0, (0xF147, 0x0020)),
        ("FLOAT32", "DCBA", 123456.0, (0x0020, 0xF147)),
        ("FLOAT64", "CDAB", 3.141592653589793, (0x2D18, 0x5444, 0x21FB, 0x4009)),
        ("INT32", "ABCD", -2, (0xFFFF, 0xFFFE)),
        ("UINT16", "CDAB", 0x1234, (0x1234,)),
        ("UINT16", "BADC", 0x1234, (0x3412,)),
    ],
)
def test_values_have_their_wire_form(datatype, order, value, registers):
    codec = Codec(Datatype[datatype], Order[order])
    assert codec.encode(value) == registers
    assert codec.decode(registers) == value


@pytest.mark.parametrize(
    ("datatype", "value", "held"),
    [
        ("INT16", 1.6, 2),
        ("INT16", -1e9, -32768),
        ("UINT16", -3, 0),
        ("UINT32", inf, 2**32 - 1),
        ("FLOAT32", 1e300, (2 - 2**-23) * 2**127),
    ],
)
def test_values_round_and_saturate(datatype, value, held):
    codec = Codec(Datatype[datatype], Order.ABCD)
    assert codec.decode(codec.encode(value)) == held


@settings(derandomize=True, deadline=None, max_examples=50)
@given(st.lists(st.tuples(st.integers(-1, 1), st.sampled_from([1, 2, 4]), st.integers(1, 70)), max_size=8))
def test_requests_cover_each_value_whole_and_nothing_else(runs):
    spans, at = [], 10
    for gap, width, count in runs:
        at += gap
        for _ in range(count):
            spans.append(Span(Table.INPUT, at, at + width, len(spans)))
            at += width
    groups = requests(spans, READ)
    assert sorted(span.channel for group in groups for span in group) == list(range(len(spans)))
    for group in groups:
        _, start, count = extent(group)
        assert count <= 125
        assert {a for span in group for a in range(span.start, span.stop)} == set(range(start, start + count))


async def test_every_table_of_a_pymodbus_server(connected):
    port = free_port()
    tables = (
        [SimData(0, values=[False] * 2112, datatype=DataType.BITS)],
        [SimData(0, values=[False, True] * 8, datatype=DataType.BITS)],
        [SimData(0, values=[0] * 8, datatype=DataType.REGISTERS)],
        [SimData(0, values=[2.5, nan], datatype=DataType.FLOAT32)],
    )
    server = ModbusTcpServer(SimDevice(1, simdata=tables), address=("127.0.0.1", port))
    await server.serve_forever(background=True)
    channels = [
        channel("input:0", datatype=Datatype.FLOAT32),
        channel("input:2", datatype=Datatype.FLOAT32),
        channel("input:900"),
        channel("discrete:1", digital=True),
        channel("holding:0", True, Datatype.FLOAT64),
        channel("holding:6", True, digital=True),
        channel("coil:2111", True, digital=True),
        *(channel(f"coil:{n}", True, digital=True) for n in range(2100)),
    ]
    coils = [n % 3 == 0 for n in range(2100)]
    try:
        driver = await connected(Device(driver="modbus", address=f"127.0.0.1:{port}", timeout="9s"), channels)
        await driver.write([9, 9, 9, 9, 0.1, 7, 1, *coils])
        assert_array_equal((await driver.read()).values, [2.5, nan, nan, 1, 0.1, 1, 1, *coils])
    finally:
        await server.shutdown()


async def test_neighbours_merge_up_to_the_limits(unruly, connected):
    channels = [channel(f"holding:{n}", True, Datatype.FLOAT32) for n in [*range(0, 140, 2), 141]]
    driver = await connected(unruly.device(), channels)
    await driver.write(range(71))
    assert_array_equal((await driver.read()).values, range(71))
    assert unruly.requests[:3] == [(16, 0, 122), (16, 122, 18), (16, 141, 2)]
    assert unruly.requests[3:] == [(3, 0, 124), (3, 124, 16), (3, 141, 2)]


async def test_nan_and_inputs_are_not_written(unruly, connected):
    driver = await connected(unruly.device(), [channel(f"holding:{n}", n < 3) for n in range(4)])
    await driver.write([5, nan, 7, 8])
    assert unruly.written == [(0, 5), (2, 7)]


async def test_an_exception_spoils_only_its_channel_and_only_while_it_lasts(unruly, connected):
    driver = await connected(unruly.device(), [channel(f"input:{n}") for n in range(5)])
    unruly.unreadable = {3}
    assert_array_equal((await driver.read()).values, [0, 0, 0, nan, 0])
    assert driver.faults == {3: "exception 2 (illegal data address)"}
    unruly.unreadable = set()
    assert_array_equal((await driver.read()).values, [0] * 5)
    unruly.requests.clear()
    await driver.read()
    assert unruly.requests == [(4, 0, 5)]


async def test_a_short_reply_is_bad(unruly, connected):
    driver = await connected(unruly.device(), [channel("input:0", datatype=Datatype.FLOAT32)])
    unruly.mangle = lambda reply: bytes([4, 2, 0, 0])
    assert_array_equal((await driver.read()).values, [nan])


async def test_a_garbled_reply_gives_no_value(unruly, connected, caplog):
    driver = await connected(unruly.device(), [channel("input:0")])
    unruly.mangle = lambda reply: reply[:-1]
    assert_array_equal((await driver.read()).values, [nan])
    assert driver.faults == {0: "the reply is malformed"}
    assert not [record for record in caplog.records if record.name == "asyncio"]


async def test_a_refused_output_is_bad_until_its_own_value_is_accepted(unruly, connected):
    driver = await connected(unruly.device(), [channel(f"holding:{n}", True) for n in range(3)])
    unruly.registers[1], unruly.unwritable = 40, {1}
    await driver.write([1, 2, 3])
    assert_array_equal((await driver.read()).values, [1, nan, 3])
    unruly.unwritable = set()
    await driver.retry()
    assert_array_equal((await driver.read()).values, [1, 40, 3])
    assert unruly.written == [(0, 1), (2, 3), (1, 40)]


async def test_a_write_confirmed_for_another_address_is_bad(unruly, connected):
    driver = await connected(unruly.device(), [channel("holding:0", True)])
    unruly.mangle = lambda reply: bytes([6, 0, 9, 0, 1]) if reply[0] == 6 else reply
    await driver.write([1])
    assert_array_equal((await driver.read()).values, [nan])


async def test_an_unanswered_write_is_sent_once(unruly, connected):
    driver = await connected(unruly.device(timeout=0.3), [channel("holding:0", True)])
    unruly.silent_units = {1}
    with pytest.raises(DeviceDown, match=r"no reply within 0\.3 s"):
        await driver.write([5])
    await until(lambda: unruly.written)
    assert unruly.written == [(0, 5)]


async def test_a_late_reply_is_never_taken_for_the_next(unruly, connected):
    driver = await connected(unruly.device(timeout=0.5), [channel("input:0")])
    unruly.registers[0], unruly.delay = 1, 0.7
    with pytest.raises(DeviceDown):
        await driver.read()
    unruly.delay = 0
    await driver.connect()
    for value in range(2, 8):
        unruly.registers[0] = value
        assert (await driver.read()).values[0] == value
        await asyncio.sleep(0.05)


async def test_a_dropped_connection_does_not_wait_for_the_timeout(unruly, connected):
    driver = await connected(unruly.device(timeout=3600), [channel("input:0")])
    unruly.silent_units = {1}
    reading = asyncio.create_task(driver.read())
    await until(lambda: unruly.requests)
    unruly.drop()
    with pytest.raises(DeviceDown, match="closed"):
        await reading


async def test_a_gateway_that_cannot_reach_the_unit_means_the_device_is_down(unruly, connected):
    driver = await connected(unruly.device(), [channel("input:0")])
    unruly.exception = 11
    with pytest.raises(DeviceDown, match="behind the gateway"):
        await driver.read()
