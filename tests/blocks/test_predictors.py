"""The dead-time strategies on simulated plants, beyond the linear cases that their papers cover."""

import math
import tempfile
from pathlib import Path

import numpy as np
import pytest

from dcsblocks import BadInput, WriteRefused
from plantsim import Scenario
from tests.bench import FIELD, controller, controller_text, trace
from tests.blocks.controllers import CONTROLLERS

PREDICTORS = [kind for kind in CONTROLLERS if kind != "PID"]
NOMINAL = "gain: 1, lags: [1min], delay: 20s"


def simulate(block, steps, duration, element=NOMINAL, record="", more="", op="C.OP", scan="1s"):
    """The loop at PV 50 and OP 40."""
    points = f"""
        Y: {{type: AI, device: plant, address: "input:0"}}
        C: {{{block}, pv: Y.PV}}
        U: {{type: AO, device: plant, address: "holding:0", op: {op}}}
        {more}
    """
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "c.yaml").write_text(controller_text(points, scan, FIELD))
        (folder / "p.yaml").write_text(
            "format: 1\nmodel: transfer_matrix\ninputs: {u: {value: 40}, load: {}}\noutputs: {y: {value: 50}}\n"
            f"elements: [{{from: u, to: y, {element}}}, {{from: load, to: y, {element}}}]"
        )
        (folder / "s.yaml").write_text(
            f"format: 1\ncontroller: c.yaml\nplant: p.yaml\nduration: {duration}\n"
            f"steps: [{', '.join(f'{{at: {step}}}' for step in steps)}]\nrecord: [plant.y, U.OP, {record}]"
        )
        result = Scenario.from_file(folder / "s.yaml").run()
    assert result.passed, result.failures
    return result


def auto(kind):
    return f"{CONTROLLERS[kind]}, mode: AUTO, sp: 50"


@pytest.mark.parametrize("kind", PREDICTORS)
def test_a_set_point_step_and_a_load_leave_no_offset(kind):
    result = simulate(auto(kind), ["0, write: {C.SP: 55}", "15min, plant: {load: -5}"], "40min")
    assert [*result["plant.y"][[899, -1]], result["U.OP"][-1]] == pytest.approx([55, 55, 50], abs=0.01)


@pytest.mark.parametrize("kind", [kind for kind in PREDICTORS if kind != "TWODOF"])
@pytest.mark.parametrize("limiter", ["OPHILM", "the valve", "MAN", "an override"])
def test_with_a_true_model_the_prediction_is_right_whatever_really_sets_the_valve(kind, limiter):
    steps = {
        "OPHILM": "write: {C.OPHILM: 45, C.SP: 90}",
        "the valve": "write: {U.OPHILM: 45, C.SP: 90}",
        "MAN": "write: {C.MODE: MAN, C.OP: 45}",
        "an override": "write: {O.X2: 45, C.SP: 90}",
    }
    selector = "O: {type: ORSEL, select: LOW, x1: C.OP, x2: 100}"
    result = simulate(
        auto(kind), [f"5s, {steps[limiter]}"], "5min", record="C.PRED", more=selector, op="O.OP"
    )
    assert result["U.OP"][-1] == pytest.approx(45)
    assert result["C.PRED"][:-20] == pytest.approx(result["plant.y"][20:], abs=0.01)


@pytest.mark.parametrize("kind", PREDICTORS)
def test_coming_back_from_a_limit_a_lost_pv_and_a_lost_link_leaves_no_upset(kind):
    steps = ["0, write: {C.OPHILM: 45, C.SP: 90}", "30min, write: {C.SP: 52}"]
    steps += ["50min, plant: {y.bad: true}", "52min, plant: {y.bad: false}"]
    steps += ["55min, plant: {link: down}", "57min, plant: {link: up}"]
    result = simulate(auto(kind), steps, "65min")
    assert result["U.OP"][1800 + 2] < 45
    assert result["U.OP"][2900:] == pytest.approx(42, abs=0.01)


def test_the_smith_predictor_gives_the_response_without_dead_time_delayed():
    step = ["0, write: {C.SP: 55}"]
    smith = simulate(auto("SMITH"), step, "5min")
    plain = simulate(
        "type: PID, ctlactn: REVERSE, k: 2, t1: 1min, mode: AUTO", step, "5min", "gain: 1, lags: [1min]"
    )
    assert smith["plant.y"][20:] == pytest.approx(plain["plant.y"][:-20], abs=1e-4)


def test_a_direct_acting_predictor_mirrors_a_reverse_acting_one():
    for kind in set(PREDICTORS) - {"MRSMITH", "DSMITH"}:
        reverse = simulate(auto(kind), ["0, write: {C.SP: 55}"], "5min")
        mirrored = (
            auto(kind).replace("REVERSE", "DIRECT"),
            ["0, write: {C.SP: 45}"],
            "5min",
            NOMINAL.replace("1,", "-1,"),
        )
        assert simulate(*mirrored)["U.OP"] == pytest.approx(reverse["U.OP"], abs=0.01), kind


@pytest.mark.parametrize("process", ["UNSTABLE", "INTEGRATING"])
def test_twodof_holds_an_unstable_process_through_a_step_that_saturates_it(process):
    tuning = {
        "UNSTABLE": "k: 2.6483, t1: 2.4669s, t2: 0.2185s",
        "INTEGRATING": "k: 2.1997, t1: 1.5068s, t2: 0.1831s",
    }
    block = f"type: TWODOF, process: {process}, ctlactn: REVERSE, mgain: 1, tlg1: 1s, td: 0.5s, tcs: 0.5s"
    element = f"gain: 1, {'unstable' if process == 'UNSTABLE' else 'integrator'}: 1s, delay: 0.5s"
    block += f", {tuning[process]}, mode: AUTO, ophilm: 42"
    result = simulate(block, ["0, write: {C.SP: 60}"], "20s", element, scan="10ms")
    assert result["U.OP"].max() == 42
    assert (result["plant.y"].max(), result["plant.y"][-1]) == pytest.approx((60, 60), abs=0.01)


VACUUM = "gain: 0.57, lags: [8.6s, 8.6s], delay: 20s"
ADAPTIVE = "type: ASMITH, ctlactn: REVERSE, tm: 10s, tdmin: 15s, tdmax: 35s, window: 120s, tpre: 10s"
WITH_MODEL = f"{ADAPTIVE}, mgain: 0.57, tlg1: 8.6s, tlg2: 8.6s, td: 20s, mode: AUTO"
ESTIMATES = "C.ESTGAIN, C.ESTTD, C.ESTLAG, C.ADOPTED"


def square_wave(start, count):
    return [f"{start + 250 * n}s, write: {{C.SP: {51 - n % 2}}}" for n in range(count)]


def estimates(result):
    return [result["C.ESTGAIN"][-1], 60 * result["C.ESTTD"][-1], 60 * result["C.ESTLAG"][-1]]


def test_asmith_identifies_in_man_and_then_follows_a_new_dead_time_and_gain():
    steps = ["5s, refused: {C.MODE: AUTO}", "10s, write: {C.OP: 41}", "250s, write: {C.OP: 40}"]
    assert estimates(simulate(ADAPTIVE, steps, "500s", VACUUM, ESTIMATES)) == pytest.approx(
        [0.57, 20, 17.2], rel=0.03
    )
    steps += ["500s, write: {C.MODE: AUTO}, plant: {y.u.delay: 30s, y.u.gain: 0.7}", *square_wave(501, 8)]
    assert estimates(simulate(ADAPTIVE, steps, "2500s", VACUUM, ESTIMATES)) == pytest.approx(
        [0.7, 30, 17.2], rel=0.03
    )


def test_asmith_keeps_its_model_through_a_week_of_noise():
    result = simulate(WITH_MODEL, ["0, plant: {y.noise: 0.05}"], "7d", VACUUM, ESTIMATES)
    assert (result["C.ADOPTED"][-1], estimates(result)[:2]) == (0, pytest.approx([0.57, 20]))
    assert abs(result["plant.y"] - 50).max() < 0.5


@pytest.mark.parametrize("load_at", [5, 300, 330, 360, 400, 700])
def test_a_load_step_does_not_corrupt_asmith_even_inside_a_window(load_at):
    steps = sorted(
        [*square_wave(50, 2), f"{load_at + 10}s, plant: {{load: 2}}"],
        key=lambda step: int(step.split("s")[0]),
    )
    assert estimates(simulate(WITH_MODEL, steps, "1000s", VACUUM, ESTIMATES)) == pytest.approx(
        [0.57, 20, 17.2], rel=0.05
    )


def test_mrsmith_holds_its_correction_between_samples_and_goes_bad_without_them():
    c = controller(
        f"C: {{{CONTROLLERS['MRSMITH'].replace('structure: A', 'y2: 0')}, pv: 50, op: 40, mode: AUTO}}"
    )
    c.write("C.PV", 48)  # from the lab: the model alone now closes the gap, and OP comes to rest
    assert trace(c, "C.OP", 900)[-1] == pytest.approx(42, abs=0.001)
    c.write("C.MAXAGE", "20min")
    assert not trace(c, "C.NOTCTL", 290).any()
    assert trace(c, "C.NOTCTL", 20)[-1]
    c.write("C.PV", 48)  # the same figure again is a new sample
    assert trace(c, "C.OP", 900)[-1] == pytest.approx(44, abs=0.001)


def pair(fallback=""):
    path = "p1_mgain: 1, p1_tlg1: 1min, p1_t1: 1min, p2_mgain: -2, p2_tlg1: 1min, p2_t1: 1min, pv: 50, op: 40, p2_op: 60"
    return controller(f"""
        A: {{type: DSMITH, {path}, mode: AUTO, case: B.OPEN, p1_ff: B.P1_V{fallback}}}
        B: {{type: DSMITH, {path}, mode: AUTO, case: A.OPEN}}
        V: {{type: AO, op: A.P2_OP}}
    """)


def test_dsmith_shares_the_error_between_paths_by_their_signs_and_decouples():
    c = pair()
    c.write("B.SP", 52)
    c.scan(2)
    move = c.read("B.OP") - 40
    assert move == pytest.approx(1, abs=0.1)
    assert (c.read("B.P2_OP"), c.read("A.OP")) == pytest.approx((60 - move, 40 + move), abs=0.1)


def test_dsmith_sheds_and_alarms_when_a_partner_leaves_and_waits_for_it_afterwards():
    c = pair()
    c.scan()
    c.write("B.MODE", "MAN")
    c.scan(3)
    assert (c.read("A.MODE"), c.read("A.NOMODELFL")) == ("MAN", True)
    c.write("A.P2_OP", 55)
    c.write("A.MODE", "AUTO")
    c.scan(3)
    assert (c.read("A.MODE"), c.read("A.NOTCTL"), c.read("V.OP")) == ("AUTO", True, 55)
    c.write("B.MODE", "AUTO")
    c.scan(3)
    assert [c.read(name) for name in ("A.NOTCTL", "B.NOTCTL", "A.NOMODELFL")] == [False] * 3


def test_dsmith_switches_to_its_fallback_without_a_bump():
    c = pair(
        ", fallback: [[{mgain: 3, tlg1: 2min, td: 10s, k: 3, t1: 2min}, {mgain: 1, tlg1: 9s, k: 1, t1: 1min}]]"
    )
    c.write("A.SP", 55)
    before = trace(c, "V.OP", 30)[-1]
    c.write("B.MODE", "MAN")
    after = trace(c, "V.OP", 200)
    assert abs(np.diff([before, *after[:3]])).max() < 0.2
    assert (c.read("A.MODE"), after[-1] > before) == ("AUTO", True)  # the second path's gain is now positive


@pytest.mark.parametrize(
    ("kind", "name", "value", "cause"),
    [
        ("SMITH", "MGAIN", -1, "below the lowest"),
        ("SMITH", "TD", 100, "above the highest"),
        ("TWODOF", "TLG1", 0, "below the lowest"),
        ("MRSMITH", "F2", 1.2, "unstable"),
        ("MRSMITH", "B1", -1, "wrong sign"),
        ("DSMITH", "P1_MGAIN", 0, "no gain"),
        ("DSMITH", "P2_K", 1, "does not have"),
        ("ASMITH", "MGAIN", math.inf, "not a usable"),
    ],
)
def test_a_model_that_makes_no_sense_is_refused(kind, name, value, cause):
    with pytest.raises(WriteRefused, match=cause):
        controller(f"C: {{{CONTROLLERS[kind]}}}").write(f"C.{name}", value)


def test_twodof_refuses_an_unstable_process_whose_dead_time_exceeds_its_lag():
    with pytest.raises(BadInput, match="TD shorter than TLG1"):
        controller(
            "C: {type: TWODOF, process: UNSTABLE, ctlactn: REVERSE, mgain: 1, tlg1: 1s, td: 1s, tcs: 1s}"
        )
