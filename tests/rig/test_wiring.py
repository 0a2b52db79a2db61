"""Virtual mode's bytes against the driver's codec at one end and the plant's at the other."""

import math
import struct
from types import SimpleNamespace

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from dcsblocks.fieldio.registers import Codec
from dcsblocks.fieldio.spec import Channel
from dcsblocks.files.plant import Plant
from dcsblocks.files.registers import Datatype, Order, parse_register
from plantsim import codec
from plantsim.rig.wiring import fetch, send, wire_up

types, orders = st.sampled_from(list(Datatype)), st.sampled_from(list(Order))
values = st.floats(-1e10, 1e10) | st.floats(-200, 200)


def wired(theirs, their_order, scaled, channel):
    """Five like inputs side by side, so that any channel finds registers."""
    entry = {"datatype": theirs.name, "order": their_order.name} | (
        {"rawlo": 400, "rawhi": 2000} if scaled else {}
    )
    inputs = {f"u{i}": entry | {"address": f"holding:{i * theirs.registers}"} for i in range(5)}
    plant = Plant.model_validate({"format": 1, "model": "m", "inputs": inputs})
    program = SimpleNamespace(layout=SimpleNamespace(channels=[channel]))
    return plant.inputs["u0"], wire_up(SimpleNamespace(program=program, model=SimpleNamespace(plant=plant)))


def same(one, other):
    return one == other or not (math.isfinite(one) or math.isfinite(other))


@settings(max_examples=300)
@given(
    types, orders, types, orders, st.booleans(), st.integers(0, 1), st.lists(values, min_size=5, max_size=5)
)
def test_a_read_gives_what_the_wire_would_however_the_two_ends_disagree(
    ours, order, theirs, their_order, scaled, first, held
):
    channel = Channel("T", "d", parse_register(f"holding:{first}"), False, False, ours, order)
    signal, wiring = wired(theirs, their_order, scaled, channel)
    data = b"".join(codec.encode(signal, value) for value in held)
    registers = struct.unpack_from(f">{ours.registers}H", data, 2 * first)
    with np.errstate(invalid="ignore"):
        assert same(fetch(wiring, 0, held, []), Codec(ours, order).decode(registers))


@settings(max_examples=300)
@given(types, orders, types, orders, st.booleans(), values)
def test_a_write_gives_what_the_wire_would(ours, order, theirs, their_order, scaled, value):
    ours, theirs = sorted((ours, theirs), key=lambda datatype: -datatype.registers)
    channel = Channel("T", "d", parse_register("holding:0"), True, False, ours, order)
    signal, wiring = wired(theirs, their_order, scaled, channel)
    data, size = struct.pack(f">{ours.registers}H", *Codec(ours, order).encode(value)), 2 * theirs.registers
    with np.errstate(invalid="ignore", over="ignore"):
        send(wiring, 0, value)
    expected = [codec.decode(signal, data[i : i + size]) for i in range(0, len(data), size)]
    assert all(same(*pair) for pair in zip(wiring.taps["value"], expected, strict=True))
