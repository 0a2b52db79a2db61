import subprocess
import sys
from math import nan

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from dcsblocks.fieldio.exchange import Exchange
from dcsblocks.fieldio.spec import Device
from tests.fieldio.devices import channel

DEVICES = {"plant": Device(driver="modbus", address="127.0.0.1:5020")}
CHANNELS = [channel("input:0"), channel("holding:0", True)]


class Sides:
    def __init__(self):
        self.buffer = bytearray(Exchange.size(DEVICES, CHANNELS))
        self.restart_scan()
        self.restart_driver()

    def restart_scan(self):
        self.scan = Exchange(DEVICES, CHANNELS, self.buffer)

    def restart_driver(self):
        self.driver = Exchange(DEVICES, CHANNELS, self.buffer)
        self.port = self.driver.port("plant")

    def publish(self, *values):
        self.port.publish(np.array(values, float), np.array([True, False]), 10)

    def step(self, output):
        """One scan: the read-back it saw, and what the driver may write."""
        seen = self.scan.take(0).values[1]
        self.scan.give(np.array([nan, output]), 1)
        return seen, self.port.writable(self.driver.collect())[1]


def test_nothing_is_good_or_tried_at_first():
    sides = Sides()
    assert not sides.scan.tried()
    assert np.isnan(sides.scan.take(0).values).all()
    sides.port.fail()
    assert sides.scan.tried()
    assert sides.scan.take(0).errors.tolist() == [1]


def test_values_expire_without_the_drivers_help():
    sides = Sides()
    sides.publish(3, 40)
    assert [field[0] for field in sides.scan.take(9.9)] == [3, True, True, 0]
    assert_array_equal([field[0] for field in sides.scan.take(10.1)], [nan, False, False, 0])


def test_outputs_are_collected_once():
    sides = Sides()
    sides.step(1)
    assert sides.driver.collect() is None


@pytest.mark.parametrize(
    "upset",
    [lambda s: s.port.new_epoch(), Sides.restart_driver, Sides.restart_scan, lambda s: s.publish(3, nan)],
)
def test_after_an_upset_the_scan_sees_bad_then_the_field_before_it_may_write(upset):
    sides = Sides()
    sides.publish(3, 40)
    assert_array_equal([sides.step(nan), sides.step(41)], [(nan, nan), (40, 41)])
    upset(sides)
    sides.publish(3, 0)
    # The first two scans stand for a block with a longer period, which has yet to run.
    steps = [sides.step(41), sides.step(41), sides.step(nan), sides.step(1)]
    assert_array_equal(steps, [(nan, nan), (nan, nan), (nan, nan), (0, 1)])


@settings(derandomize=True, deadline=None)
@given(st.integers(1, 3), st.randoms(use_true_random=False))
def test_an_update_cut_short_is_never_seen(updates, random):
    sides = Sides()
    for _ in range(updates):
        sides.publish(1, 1)
    before = bytes(sides.buffer)
    sides.publish(2, 2)
    changed = [index for index, byte in enumerate(before) if sides.buffer[index] != byte]
    for index in random.sample(changed, random.randint(1, len(changed))):
        sides.buffer[index] = before[index]
    sides.restart_scan()
    sides.scan.take(0)
    assert sides.scan.take(0).values.tolist() == [1, 1]
    sides.restart_driver()
    sides.publish(3, 3)
    assert_array_equal(sides.scan.take(0).values, [3, nan])


@pytest.mark.parametrize(
    ("module", "unwanted"),
    [
        ("exchange", {"pydantic", "pymodbus", "asyncua", "asyncio"}),
        ("service", {"pymodbus", "asyncua"}),
    ],
)
def test_imports_are_light(module, unwanted):
    # Bare parent packages, so that only this module's own imports count.
    code = (
        "import importlib.util as u, sys;"
        "sys.modules['dcsblocks'] = u.module_from_spec(u.find_spec('dcsblocks'));"
        f"import dcsblocks.fieldio.{module}; print(*sys.modules)"
    )
    assert not unwanted & set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
