"""DSMITH on the fractionator, whose decouplers form a loop of gain 1.24 and reverse the sign of three paths."""

import pytest

from benchmarks.studies.rig import CONFIGS, run, scenario


def fractionator(write, record):
    case = scenario(
        CONFIGS / "fractionator" / "controller.yaml", "fractionator", "15s", "3000min", record=record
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
