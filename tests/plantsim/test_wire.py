"""Bytes, Modbus requests and the clock, without sockets."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dcsblocks.files.plant import Signal
from plantsim.codec import decode, encode
from plantsim.serving.clock import Clock
from plantsim.serving.modbus import Device


@pytest.mark.parametrize(
    ("mapping", "value", "wire"),
    [
        ({}, 123456, "47f12000"),
        ({"order": "CDAB"}, 123456, "200047f1"),
        ({"order": "BADC"}, 123456, "f1470020"),
        ({"order": "DCBA"}, 123456, "0020f147"),
        ({"datatype": "float64", "order": "CDAB"}, math.pi, "2d18544421fb4009"),
        ({"datatype": "int16"}, -2, "fffe"),
        ({"datatype": "uint32", "order": "CDAB"}, 0x80010002, "00028001"),
        ({"datatype": "uint16", "range": [2, 6], "rawlo": 4000, "rawhi": 20000}, 3, "1f40"),
    ],
)
def test_values_have_their_standard_bytes(mapping, value, wire):
    signal = Signal.model_validate(mapping)
    assert encode(signal, value).hex() == wire
    assert decode(signal, bytes.fromhex(wire)) == value


@pytest.mark.parametrize(
    ("datatype", "value", "wire"),
    [
        ("int16", 1e9, "7fff"),
        ("int16", -math.inf, "8000"),
        ("uint16", -1, "0000"),
        ("float32", 1e99, "7f800000"),
    ],
)
def test_values_off_the_scale_saturate(datatype, value, wire):
    assert encode(Signal.model_validate({"datatype": datatype}), value).hex() == wire


@settings(max_examples=300, deadline=None, derandomize=True)
@given(function=st.sampled_from([0, 1, 2, 3, 4, 5, 6, 15, 16, 43, 255]), data=st.binary(max_size=12))
def test_any_request_gets_a_reply_or_an_exception(device, function, data):
    assert device.answer(bytes([function]) + data)[0] in (function, function | 0x80)


@pytest.fixture(scope="module")
def device(simulate):
    return Device(simulate("model: fuel-gas"), lambda: None)


def test_a_write_acts_from_when_it_arrives_however_seldom_the_plant_is_asked(single):
    wall = [100.0]
    plant = single("gain: 1, integrator: 1s", step=0.25)
    device = Device(plant, Clock(plant, 1000, lambda: wall[0]).catch_up)
    wall[0] += 0.3
    device.answer(bytes.fromhex("10 0000 0002 04 42240000"))  # u = 41
    wall[0] += 0.125
    assert device.answer(bytes.fromhex("04 0000 0002")).hex() == "040443000000"  # y = 3 + 125
