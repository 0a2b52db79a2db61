"""Faults that other controllers have shipped, for every feedback controller.

The two about the clock are in tests/runtime.
"""

import math

import numpy as np
import pytest

from tests.bench import controller, trace
from tests.blocks.controllers import CONTROLLERS, INTEGRAL_STEP, RETUNES

each_controller = pytest.mark.parametrize("kind", CONTROLLERS)


def loop(kind, settings, pv=50, more=""):
    return controller(
        f"PV: {{type: NUMERIC, pv: {pv}}}\nC: {{{CONTROLLERS[kind]}, pv: PV.PV, {settings}}}\n{more}"
    )


@each_controller
def test_a_bad_pv_holds_op_and_control_resumes(kind):
    c = loop(kind, "mode: AUTO, sp: 55, op: 40")
    held = trace(c, "C.OP", 5)[-1]
    c.write("PV.PV", math.nan)
    assert (trace(c, "C.OP", 5) == held).all()
    assert (c.read("C.NOTCTL"), c.read("C.MODE"), c.read("C.PVSTS")) == (True, "AUTO", "BAD")
    c.write("PV.PV", 50)
    resumed = trace(c, "C.OP", 60)
    assert abs(resumed[0] - held) <= INTEGRAL_STEP[kind] * 5 + 1e-9
    assert held < resumed[-1] < 100


@each_controller
def test_an_hour_in_man_then_auto_at_zero_error_moves_nothing(kind):
    c = loop(kind, "sp: 50, op: 10")
    c.write("C.OP", 40)
    c.scan(3600)
    c.write("C.MODE", "AUTO")
    assert trace(c, "C.OP", 200) == pytest.approx(40)


@each_controller
def test_entering_auto_with_an_error_gives_one_integral_step(kind):
    c = loop(kind, "sp: 60, op: 40")
    c.scan(3)
    c.write("C.MODE", "AUTO")
    assert trace(c, "C.OP", 1) == pytest.approx(40 + INTEGRAL_STEP[kind] * 10)


@pytest.mark.parametrize(("kind", "name", "value"), [(k, *change) for k in RETUNES for change in RETUNES[k]])
def test_retuning_with_a_standing_error_does_not_step_op(kind, name, value):
    c = loop(kind, "mode: AUTO, sp: 60, op: 40")
    before = trace(c, "C.OP", 5)[-1]
    c.write(f"C.{name}", value)
    # No retune here more than doubles the integral action.
    assert abs(trace(c, "C.OP", 1) - before) <= 2 * INTEGRAL_STEP[kind] * 10 + 1e-9


@each_controller
def test_recovery_does_not_depend_on_how_long_saturation_lasted(kind):
    recoveries = []
    for minutes in (10, 1000):
        c = loop(kind, "mode: AUTO, sp: 60, op: 90")
        c.scan(60 * minutes)
        assert (c.read("C.OP"), c.read("C.ARWOP")) == (100, "HI")
        c.write("PV.PV", 70)
        recoveries.append(trace(c, "C.OP", 120))
    assert recoveries[0] == pytest.approx(recoveries[1], abs=0.01)
    # A filter on the model's error, of at most 20 s, passes the reversal on within 14 s.
    assert recoveries[0][14 if kind in ("SMITH", "DSMITH") else 0] < 100


@each_controller
@pytest.mark.parametrize(("action", "blocked"), [("REVERSE", 1), ("DIRECT", -1)])
def test_a_saturated_secondary_stops_its_primary_in_that_direction_only(kind, action, blocked):
    secondary = (
        f"S: {{type: PID, pv: {60 - 20 * blocked}, sp: C.OP, ctlactn: {action}, t1: 10s, mode: CAS, op: 100}}"
    )
    c = loop(kind, f"mode: AUTO, sp: {50 + 5 * blocked}, op: 60", more=secondary)
    # The first scan takes one integral step before it hears of the limit, and a model then answers that step.
    c.scan(600)
    stopped = c.read("C.OP")
    assert stopped == pytest.approx(60, abs=INTEGRAL_STEP[kind] * 5 * (1 if kind == "PID" else 10) + 1e-9)
    c.scan(3000)
    assert c.read("C.OP") == pytest.approx(stopped, abs=0.01)
    assert c.read("C.ARWOP") == c.read("S.ARWNET") == ("HI" if blocked > 0 else "LO")
    c = loop(kind, f"mode: AUTO, sp: {50 - 5 * blocked}, op: 60", more=secondary)
    assert blocked * (60 - trace(c, "C.OP", 60)[-1]) > 2


@each_controller
def test_the_first_scan_at_set_point_moves_nothing(kind):
    assert trace(loop(kind, "mode: AUTO, sp: 70, op: 40", pv=70), "C.OP", 300) == pytest.approx(40)


def test_a_dead_time_that_changes_settles_to_the_delayed_ramp():
    c = controller("R: {type: NUMERIC, pv: 100}\nD: {type: DEADTIME, input: R.PV, td: 5s, tdmax: 10s}")
    for time, seconds in enumerate(np.repeat([5, 10, 3], 30)):
        c.write("R.PV", 100 + time)
        c.write("D.TD", seconds / 60)
        assert trace(c, "D.PV", 1) == pytest.approx(100 + max(time - seconds, 0))
