import math

import pytest

from dcsblocks import WriteRefused
from dcsblocks.blocks.parameters import Level
from dcsblocks.engine.writes import Refusal, Writer, write
from tests.bench import controller

LOOP = """
    PT: {type: AI, pveuhi: 6}
    K: {type: NUMERIC, pv: 2}
    PC: {type: PID, pv: PT.PV, ctlactn: REVERSE, k: K.PV, t1: 1min, mode: AUTO, sp: 3, op: 40}
    FV: {type: AO, op: PC.OP}
"""


@pytest.fixture
def c():
    c = controller(LOOP)
    c.write("PT.PVRAW", 3)
    c.scan()
    return c


@pytest.mark.parametrize(
    ("name", "value", "kind", "reason"),
    [
        ("PC.OP", 50, "STATE", "PC.OP cannot be written in AUTO: put PC in MAN first"),
        ("PC.MODE", "CAS", "STATE", "nothing is wired"),
        ("FV.MODE", "AUTO", "STATE", "has no SP"),
        ("PC.PV", 3, "STATE", "PVSOURCE"),
        ("PC.MODE", 7, "RANGE", "0 MAN"),
        ("PC.SP", 6.1, "RANGE", "above the highest"),
        ("PC.SP", math.nan, "RANGE", "not a usable"),
        ("PC.SP", math.inf, "RANGE", "not a usable"),
        ("PC.SP", 10**400, "RANGE", "not a usable"),
        ("PC.OPLOLM", 101, "RANGE", "must not be above OPHILM"),
        ("PC.SP", [3], "TYPE", "one value"),
        ("PC.T1", "3", "TYPE", "needs a unit"),
        ("PC.K", 1, "READ_ONLY", "wired from K.PV"),
        ("PC.INITMAN", True, "READ_ONLY", "read-only"),
        ("PC.SPP", 1, "UNKNOWN", "did you mean SP"),
    ],
    ids=range(15),
)
def test_a_refused_write_says_why_and_changes_nothing(c, name, value, kind, reason):
    before = bytes(c._image.memory)
    with pytest.raises(WriteRefused, match=reason) as refusal:
        c.write(name, value)
    assert (refusal.value.kind.name, bytes(c._image.memory) == before) == (kind, True)


@pytest.mark.parametrize(
    ("name", "least"), [("SP", "OPERATOR"), ("T1", "SUPERVISOR"), ("PVEULO", "ENGINEER")]
)
def test_each_parameter_needs_its_level(c, name, least):
    with pytest.raises(WriteRefused) as refusal:
        write(c._image, f"PC.{name}", 1, Writer(Level(Level[least] - 1)))
    assert refusal.value.kind is Refusal.ACCESS
    assert write(c._image, f"PC.{name}", 1, Writer(Level[least])).after == 1


def test_modattr_says_whether_people_or_programs_write(c):
    with pytest.raises(WriteRefused, match="belongs to an operator"):
        c.write("PC.SP", 4, program=True)
    c.write("PC.MODATTR", "PROGRAM")
    c.write("PC.SP", 4, program=True)
    with pytest.raises(WriteRefused, match="belongs to a program"):
        c.write("PC.SP", 5)
    assert c.read("PC.SP") == 4


@pytest.mark.parametrize("step", [1, -1])
def test_a_write_at_time_zero_is_an_ordinary_step_before_or_after_the_field_is_given(step):
    c = controller(LOOP)
    for name, value in [("PT.PVRAW", 3), ("PC.SP", 3.3)][::step]:
        c.write(name, value)
    c.scan()
    assert c.read("FV.OP") == pytest.approx(40 + 2 * 5 * (1 + 1 / 60))


def test_a_wired_setting_stays_in_range_and_keeps_its_last_good_value(c):
    for value, expected in [(3, 3), (math.nan, 3), (-1, 0)]:
        c.write("K.PV", value)
        c.scan()
        assert c.read("PC.K") == expected
