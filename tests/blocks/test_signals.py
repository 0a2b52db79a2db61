"""Blocks that make a PV."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from dcsblocks import BadInput, WriteRefused
from tests.bench import FIELD, Field, controller, trace

NAN = math.nan


def respond(block, *columns, read="PV"):
    """A parameter of the block, as the NUMERICs A, A2 and A3 take these values scan by scan."""
    tags = ["A", "A2", "A3"][: len(columns)]
    c = controller("".join(f"{tag}: {{type: NUMERIC}}\n" for tag in tags) + f"B: {{{block}}}")
    found = []
    for row in zip(*columns, strict=True):
        for tag, value in zip(tags, row, strict=True):
            c.write(f"{tag}.PV", value)
        c.scan()
        found.append(c.read(f"B.{read}"))
    return found


def same(expected):
    return pytest.approx(expected, nan_ok=True, abs=1e-9)


LAGS = st.sampled_from([0.01, 0.7, 5, 5.000001, 40])


@given(lag1=LAGS, lag2=LAGS | st.just(0), lead=st.integers(-20, 20))
def test_leadlag_is_exact_for_a_held_input(lag1, lag2, lead):
    inputs = np.random.default_rng(2).normal(size=20)
    found = respond(
        f"type: LEADLAG, input: A.PV, c: 2, d: 1, tld: {lead}s, tlg1: {lag1}s, tlg2: {lag2}s", inputs
    )
    system = signal.lti(np.trim_zeros([lead, 1], "f"), np.polymul([lag1, 1], [lag2, 1])).to_ss()
    step, states = system.to_discrete(1), np.zeros(len(system.A))
    for value, result in zip(inputs, found, strict=True):
        states = step.A @ states + step.B[:, 0] * value
        assert result == pytest.approx(2 * (step.C[0] @ states + step.D[0, 0] * value) + 1, abs=1e-6)


def test_leadlag_keeps_the_offset_that_tracking_leaves():
    block = "type: LEADLAG, input: A.PV, c: 2, track: A2.PV, trackval: 30"
    assert respond(block, [5, 5, 6, NAN, 7], [1, 0, 0, 0, 0]) == same([30, 30, 32, NAN, 34])


@given(st.integers(0, 80))
def test_deadtime_interpolates(tenths):
    inputs = np.random.default_rng(3).normal(size=20)
    expected = np.interp(np.arange(20) - tenths / 10, np.arange(-1, 20), [0, *inputs])
    assert respond(f"type: DEADTIME, input: A.PV, td: {tenths / 10}s", inputs) == same(expected)


def test_deadtime_marks_what_it_had_to_patch_and_refills_on_track():
    block = "type: DEADTIME, input: A.PV, td: 2s, track: A2.PV"
    columns = [1, NAN, 3, 4, 5, 6, 7], [0, 0, 0, 0, 0, 1, 0]
    assert respond(block, *columns) == same([0, NAN, 1, 1, 3, 6, 6])
    assert respond(block, *columns, read="PVSTS")[1:5] == ["BAD", "UNCERTN", "UNCERTN", "NORMAL"]


def test_the_variable_dead_time_follows_the_flow():
    block = "type: VDTLDLAG, input: A.PV, p2: A2.PV, c1: 8s, c2: 2, d1: 1s, tdmax: 6s, c: 2"
    flows = [4] * 10 + [1, NAN, 0]
    assert respond(block, range(13), flows)[-4:] == same(
        [2 * (9 - 2), 2 * (10 - 5), 2 * (11 - 5), 2 * (12 - 6)]
    )


@pytest.mark.parametrize(
    ("settings", "raw", "pv", "status"),
    [
        ("rawlo: 4000, rawhi: 20000", 8000, 50, "NORMAL"),
        ("rawlo: 4000, rawhi: 20000, pvchar: SQRROOT", 8000, 100, "NORMAL"),
        ("rawlo: 4000, rawhi: 20000, pvchar: SQRROOT, locutoff: 30", 4160, 0, "NORMAL"),
        ("rawlo: 4000, rawhi: 20000, pvchar: SQRROOT, locutoff: 30", 0, NAN, "BAD"),
        ("", 213, 213, "NORMAL"),
        ("", 214, NAN, "BAD"),
        ("pvclamp: true", 500, 213.8, "UNCERTN"),
        ("pvclamp: true", NAN, NAN, "BAD"),
    ],
)
def test_an_ai_scales_and_its_quality_reaches_the_controller(settings, raw, pv, status):
    c = controller(
        f"I: {{type: AI, pveuhi: 200, {settings}}}\nC: {{type: PID, pv: I.PV, ctlactn: DIRECT, mode: AUTO}}"
    )
    c.write("I.PVRAW", raw)
    c.scan()
    assert (c.read("C.PV"), c.read("C.PVSTS"), c.read("C.NOTCTL")) == (same(pv), status, status == "BAD")


def test_the_pv_filter_is_a_first_order_lag_that_restarts_after_a_bad_value():
    expected = [10 * (1 - math.exp(-n / 4)) for n in (1, 2)]
    assert respond("type: NUMERIC, pv: A.PV, tf: 4s", [10, 10, NAN, 7]) == same([*expected, NAN, 7])
    assert respond("type: NUMERIC, pv: A.PV", [10, NAN], read="LASTPV") == [10, 10]


def test_a_manual_pv_stands_in_for_a_bad_transmitter():
    c = controller("I: {type: AI}")
    c.write("I.PVSOURCE", "MAN")
    c.write("I.PV", 12)
    assert (trace(c, "I.PV", 2)[-1], c.read("I.PVSTS")) == (12, "UNCERTN")


@pytest.mark.parametrize(
    ("settings", "flag", "inputs", "flags"),
    [
        ("pvhitp: 80, pvaldb: 5", "PVHIFL", [80, 81, 76, NAN, 74], "01110"),
        ("pvhhtp: 90", "PVHHFL", [91, 0], "10"),
        ("pvlotp: -5, aldelay: 2s", "PVLOFL", [-6, -6, 0, -6, -6, -6, 0], "0000010"),
        ("pvlltp: -5, alenbst: DISABLE", "PVLLFL", [-6, 0], "10"),
        ("pvhitp: 80, alenbst: INHIBIT", "PVHIFL", [90], "0"),
        ("pvrocptp: 120", "PVROCPFL", [1, 4, 4, 0], "0100"),
        ("pvrocntp: 120", "PVROCNFL", [4, 0, 0], "010"),
        ("devhitp: 5", "DEVHIFL", [7, 4.5, 3], "110"),
        ("devlotp: 5", "DEVLOFL", [7, -6], "01"),
        ("k: 1", "BADPVFL", [1, NAN, 1], "010"),
    ],
)
def test_alarms(settings, flag, inputs, flags):
    block = f"type: PID, ctlactn: DIRECT, pv: A.PV, sp: 0, pveulo: -10, pveuhi: 90, {settings}"
    assert "".join(str(int(on)) for on in respond(block, inputs, read=flag)) == flags


def test_genlin_matches_numpy():
    inputs = np.linspace(-5, 15, 41)
    found = respond("type: GENLIN, input: A.PV, table: [[0, 1], [2, 9], [10, 3]]", inputs)
    assert found == same(np.interp(inputs, [0, 2, 10], [1, 9, 3]))


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(
    ("block", "function"),
    [
        ("MIDOF3", np.nanmedian),
        ("HILOAVG, select: HIGH", np.nanmax),
        ("HILOAVG, select: LOW", np.nanmin),
        ("HILOAVG, select: MEAN", np.nanmean),
    ],
)
def test_selectors_use_the_good_inputs(block, function):
    columns = np.random.default_rng(4).choice([1, 2, 7, NAN], (3, 120))
    block = f"type: {block}, x1: A.PV, x2: A2.PV, x3: A3.PV"
    assert respond(block, *columns) == same(function(columns, axis=0))
    statuses = ["NORMAL", "UNCERTN", "UNCERTN", "BAD"]
    assert respond(block, *columns, read="PVSTS") == [statuses[n] for n in np.isnan(columns).sum(axis=0)]


@pytest.mark.parametrize(("meter", "power"), [("DP", 0.5), ("VOLUME", 1)])
def test_flow_compensation_follows_the_gas_law(meter, power):
    block = f"type: FLOWCOMP, meter: {meter}, input: 100, p: A.PV, pref: 4, t: A2.PV, tref: 20"
    factor = (7.01325 / 5.01325 * 293.15 / 353.15) ** power
    assert respond(block, [4, 6, NAN], [20, 80, 20]) == same([100, 100 * factor, 100 * factor])


def test_a_total_is_uncertain_from_a_gap_until_it_is_reset():
    block = "type: TOTALIZR, input: A.PV, timebase: 1h, reset: A2.PV"
    columns = [3600, NAN, 7200, 0, 0], [0, 0, 0, 1, 0]
    assert respond(block, *columns) == same([1, 1, 3, 0, 0])
    assert respond(block, *columns, read="PVSTS") == ["NORMAL", "UNCERTN", "UNCERTN", "NORMAL", "NORMAL"]


IMPOSSIBLE = ["x2 > 0", "1 / 0", "sqrt(-1)", "ln(0)", "(-8)^0.5", "10^400", "exp(1000)", "min(1, x2)"]


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("-X1^2 + 7 % 4 * 2", -3),
        ("sqrt(x1 * 12) / 4 - ln(exp(2)) + log10(1000) + floor(-0.5) + abs(cos(pi)) + sin(0)", 2.5),
        ("min(5, x1, 4) + max(1, 2)", 5),
        ("1 < x1 <= 3 and not x1 > 3 and x1 != 2 and x1 >= 3", 1),
        ("x1 if isbad(x2) else x2", 3),
        ("x1 == 2 and x2", 0),
        ("x1 or x2", 1),
        *((text, NAN) for text in IMPOSSIBLE),
    ],
)
def test_expressions(expression, expected):
    block = f"type: CALC, x1: A.PV, x2: A2.PV, expr: '{expression}'"
    assert respond(block, [3], [NAN]) == same([expected])
    assert respond(block, [3], [NAN], read="FAILED") == [False]


@pytest.mark.parametrize(
    ("expression", "cause"),
    [
        ('__import__("os")', "not a function"),
        ("PT1.PV + 1", "wire it to an input"),
        ("x2", "not a connected input"),
        ("[x1]", "cannot hold"),
        ("x1 +", "not an expression"),
        ("-" * 990 + "1", "too deeply"),
        ("1+" * 600 + "1", "longer than"),
    ],
    ids=range(7),
)
def test_other_expressions_are_refused(expression, cause):
    with pytest.raises(BadInput, match=cause):
        controller(f"C: {{type: CALC, x1: 1, expr: '{expression}'}}")


def bits(text):
    return [NAN if letter == "?" else int(letter) for letter in text]


@pytest.mark.parametrize(
    ("function", "first", "second", "expected"),
    [
        ("AND", "0011?0?", "01010?1", "000100?"),
        ("OR, invert: true", "0011?1?", "01010?1", "1000?00"),
        ("XOR", "0011?", "01011", "0110?"),
        ("SR", "0100110?0", "000110?00", "011011??1"),
        ("RS", "0100110", "0001100", "0110011"),
        ("RISE", "0110?1", "000000", "0100?1"),
        ("FALL", "01100", "00000", "00010"),
        ("CHANGE", "01100", "00000", "01010"),
    ],
)
def test_logic(function, first, second, expected):
    found = respond(f"type: LOGIC, x1: A.PV, x2: A2.PV, function: {function}", bits(first), bits(second))
    assert [float(state) for state in found] == same(bits(expected))


@pytest.mark.parametrize(
    ("function", "inputs", "expected"),
    [
        ("ON", "0110111110", "0000000110"),
        ("OFF", "0100100000", "0111111100"),
        ("PULSE", "0101001111", "0111001110"),
    ],
)
def test_timers(function, inputs, expected):
    assert respond(f"type: TIMER, input: A.PV, time: 3s, function: {function}", bits(inputs)) == bits(
        expected
    )


def test_digital_channels_start_from_the_field_and_never_freeze_as_good():
    c = controller(
        """
        I: {type: DI, device: plant, address: "discrete:0", invert: true, pvnormal: false}
        F: {type: FLAG, pv: I.PV}
        AUTO: {type: DO, device: plant, address: "coil:0", op: F.PV}
        HAND: {type: DO, device: plant, address: "coil:1"}
        """,
        top=FIELD,
    )
    field = Field(c, I=0, AUTO=0, HAND=1)
    field.scan()
    assert (field.values, c.read("HAND.OP"), c.read("I.OFFNRMFL")) == (
        {"I": 0, "AUTO": 1, "HAND": 1},
        True,
        True,
    )
    field.up = False
    field.scan()
    assert math.isnan(c.read("F.PV"))
    with pytest.raises(WriteRefused, match="device is down"):
        c.write("HAND.OP", False)
    field.up, field.values["HAND"] = True, 0
    field.scan()
    assert (field.values["HAND"], c.read("HAND.OP")) == (0, False)


def test_slow_points_use_their_own_period_and_share_the_scans_evenly():
    c = controller(
        "".join(f"T{n}: {{type: TOTALIZR, input: 1, timebase: 1s, period: 4s}}\n" for n in range(8))
    )
    for scans in range(1, 9):
        c.scan()
        assert sum(c.read(f"T{n}.PV") for n in range(8)) == pytest.approx(scans * 2 * 4)
