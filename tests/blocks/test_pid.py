import math

import control
import numpy as np
import pytest

from dcsblocks import WriteRefused
from tests.bench import controller, trace


def pid(settings, more="", action="REVERSE"):
    block = f"type: PID, pv: PV.PV, sp: 50, op: 50, mode: AUTO, ctlactn: {action}, {settings}"
    return controller(f"PV: {{type: NUMERIC, pv: 50}}\nC: {{{block}}}\n{more}")


s = control.tf("s")
K, T1, T2 = 1.5, 20, 4
PI = K * (1 + 1 / (T1 * s))
WHOLE = {"IDEAL": PI + K * T2 * s / (1 + T2 * s / 16), "INTERACT": PI * (1 + T2 * s) / (1 + T2 * s / 10)}


@pytest.mark.parametrize("form", WHOLE)
@pytest.mark.parametrize("equation", ["EQA", "EQB", "EQC", "EQD"])
@pytest.mark.parametrize(("action", "sign"), [("REVERSE", 1), ("DIRECT", -1)])
def test_each_form_and_equation_matches_python_control(form, equation, action, sign):
    on_sp = {"EQA": WHOLE[form], "EQB": PI, "EQC": K / (T1 * s), "EQD": 1 / (T1 * s)}[equation]
    on_pv = on_sp if equation == "EQD" else WHOLE[form]
    sp, pv = np.random.default_rng(1).uniform(-0.5, 0.5, (2, 100))
    c = pid(f"k: {K}, t1: {T1}s, t2: {T2}s, pidform: {form}, ctleqn: {equation}", action=action)
    found = []
    for r, y in zip(sp, pv, strict=True):
        c.write("C.SP", 50 + r)
        c.write("PV.PV", 50 + y)
        found.append(trace(c, "C.OP", 1)[0] - 50)

    def response(system, signal):
        return control.forced_response(control.sample_system(system, 1, "backward_diff"), U=signal).outputs

    assert found == pytest.approx(sign * (response(on_sp, sp) - response(on_pv, pv)), abs=1e-8)
    assert sum(c.read(f"C.{term}TERM") for term in "PID") == pytest.approx(c.read("C.OP"))


@pytest.mark.parametrize(
    ("option", "error", "move"),
    [
        ("GAP, gap: 4, kgap: 0.25", 2, 2 * 0.25 * 2),
        ("GAP, gap: 4, kgap: 0.25", -10, -2 * (0.25 * 4 + 6)),
        ("NONLIN, nlfm: 0.5, nlgain: 10", 10, 2 * (0.5 + 10 * 0.1) * 10),
        ("EXT, kext: 0.5", 10, 10),
    ],
)
def test_gain_options(option, error, move):
    c = pid(f"k: 2, gainopt: {option}")
    c.write("PV.PV", 50 - error)
    assert trace(c, "C.OP", 2) == pytest.approx(50 + move)
    c.write("PV.PV", 50)
    assert trace(c, "C.OP", 1) == pytest.approx(50)


@pytest.mark.parametrize(("option", "moved"), [("ADD, kff: 2", 54), ("MULTIPLY, kff: 0.1", 60)])
def test_feedforward_acts_on_changes_and_never_on_a_retune_or_a_bad_signal(option, moved):
    c = pid(f"t1: 1min, ff: F.PV, ffopt: {option}", "F: {type: NUMERIC, pv: 10}")
    assert trace(c, "C.OP", 2) == pytest.approx(50)
    for name, value in [("F.PV", 12), ("C.KFF", 0.3), ("F.PV", math.nan), ("F.PV", 30)]:
        c.write(name, value)
        assert trace(c, "C.OP", 3) == pytest.approx(moved)


def test_external_reset_settles_k_times_the_error_from_the_feedback():
    c = pid("k: 2, t1: 10s, rfb: 30")
    c.write("PV.PV", 45)
    assert trace(c, "C.OP", 400)[-1] == pytest.approx(30 + 2 * 5)


def test_a_set_point_ramp_arrives_on_time_and_a_write_ends_it():
    c = pid("k: 0")
    c.write("C.RAMPTIME", "10s")
    c.write("C.SPTV", 60)
    assert trace(c, "C.SP", 12) == pytest.approx([*range(51, 61), 60, 60])
    c.write("C.SPTV", 70)
    c.scan(2)
    c.write("C.SP", 55)
    assert trace(c, "C.SP", 3) == pytest.approx(55)


def test_the_rate_limit_delays_a_proportional_move_without_losing_it_or_winding_up():
    c = pid("k: 1, oproclm: 120")
    c.write("C.SP", 55)
    assert trace(c, "C.OP", 4) == pytest.approx([52, 54, 55, 55])
    c = pid("k: 1, t1: 1s, oproclm: 6")
    c.write("C.SP", 55)
    c.scan(200)
    assert c.read("C.PTERM") + c.read("C.ITERM") < c.read("C.OP") + 10


def test_an_op_left_beyond_its_limit_only_moves_towards_it():
    c = pid("t1: 10s, ophilm: 60")
    for name, value in [("MODE", "MAN"), ("OP", 80), ("MODE", "AUTO"), ("SP", 51)]:
        c.write(f"C.{name}", value)
    assert trace(c, "C.OP", 20) == pytest.approx(80)
    c.write("C.SP", 45)
    assert trace(c, "C.OP", 60)[-1] < 60
    c.write("C.SP", 70)
    assert trace(c, "C.OP", 60).max() == 60


@pytest.mark.parametrize(
    ("option", "op"), [("SHEDHOLD", 50), ("SHEDLOW", 0), ("SHEDHIGH", 100), ("SHEDSAFE", 25)]
)
def test_shedding_goes_to_man_and_leaves_the_operator_in_charge(option, op):
    c = pid(f"badctlop: {option}, safeop: 25")
    c.scan()
    c.write("PV.PV", math.nan)
    c.scan()
    assert (c.read("C.MODE"), c.read("C.OP")) == ("MAN", op)
    with pytest.raises(WriteRefused, match="would shed"):
        c.write("C.MODE", "AUTO")
    c.write("C.OP", 33)
    c.scan(2)
    c.write("PV.PV", 50)
    c.scan()
    assert (c.read("C.MODE"), c.read("C.OP")) == ("MAN", 33)


def test_tracking_wins_in_any_mode_and_a_bad_track_counts_as_true():
    c = pid("track: T.PV, trackval: V.PV, ophilm: 60", "T: {type: NUMERIC}\nV: {type: NUMERIC, pv: 70}")
    for name, value, op in [
        ("T.PV", 1, 70),
        ("C.REDTAG", True, 70),
        ("V.PV", 20, 20),
        ("V.PV", math.nan, 20),
        ("T.PV", 0, 20),
        ("V.PV", 5, 20),
        ("T.PV", math.nan, 5),
    ]:
        c.write(name, value)
        assert trace(c, "C.OP", 2) == pytest.approx(op), (name, value)


def test_a_red_tag_locks_the_point_in_man():
    c = pid("k: 1")
    c.write("C.REDTAG", True)
    assert c.read("C.MODE") == "MAN"
    for name, value in [("C.MODE", "AUTO"), ("C.OP", 1)]:
        with pytest.raises(WriteRefused, match="red-tagged"):
            c.write(name, value)


def test_with_pvtrack_sp_follows_pv_in_man():
    c = pid("pvtrack: true, t1: 1s")
    c.write("C.MODE", "MAN")
    c.write("PV.PV", 62)
    c.scan()
    c.write("C.MODE", "AUTO")
    assert (trace(c, "C.OP", 5)[-1], c.read("C.SP")) == (50, 62)
