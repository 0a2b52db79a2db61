"""DSMITH on the fractionator, whose decouplers form a loop of gain 1.24 and reverse the sign of three paths."""

import pytest

from benchmarks.studies.rig import CONFIGS, run, scenario


def fractionator(write, record, duration="3000min"):
    case = scenario(
        CONFIGS / "fractionator" / "controller.yaml", "fractionator", "15s", duration, record=record
    )
    return run(case, write=write)


def test_a_loop_falls_back_when_the_valve_that_decouples_it_is_in_man():
    result = fractionator({"FV4.MODE": "MAN", "AC1.SP": 51}, ["plant.y1", "plant.y2"])
    assert (result["plant.y1"][-1], result["plant.y2"][-1]) == pytest.approx((51, 50), abs=0.02)


def test_a_decoupler_term_that_the_rate_limit_holds_back_is_not_a_move_of_the_path():
    idle = {"AC1.P1_K": 0, "AC1.P2_K": 0, "AC1.OPROCLM": 0.0001, "AC2.SP": 53}
    result = fractionator(idle, ["AC1.P1_V", "AC1.OP"])
    assert result["AC1.OP"].min() < 49.9
    assert result["AC1.P1_V"] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    "limit",
    [{"FV4.OPHILM": 52}, {"FV4.OPROCLM": 0.005}, {"AC2.OPHILM": 52}, {"AC2.OPROCLM": 0.01}],
    ids=lambda limit: next(iter(limit)),
)
def test_both_loops_reach_their_set_points_though_the_decoupling_valve_is_limited(limit):
    record = ["plant.y1", "plant.y2", "AC2.LIMITEDFL"]
    result = fractionator(limit | {"AC1.SP": 53}, record, "8000min")
    assert [result[name][-1] for name in record] == pytest.approx([53, 50, 1], abs=0.05)
    assert all(0 < result[name].min() <= result[name].max() < 100 for name in record[:2])


def test_without_limtime_the_same_limit_makes_the_outputs_run_away():
    result = fractionator({"FV4.OPHILM": 52, "AC2.LIMTIME": "off", "AC1.SP": 53}, ["plant.y1"], "8000min")
    assert result["plant.y1"][-1] < 0
