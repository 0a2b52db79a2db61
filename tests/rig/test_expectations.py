import math

import numpy as np
import pytest

from dcsblocks.files.errors import Place
from dcsblocks.files.tree import parse_yaml
from plantsim.rig.expectations import Check, Expectation, judge
from plantsim.rig.result import Trace
from plantsim.rig.signals import Signal

TIME = np.arange(0, 1200.01, 0.05)
RISE = 1 - np.exp(-TIME / 60)


def judged(text, values, time=TIME, scans=None):
    wanted = Expectation.model_validate(parse_yaml(f"{{signal: Y, {text}}}", "f"))
    check = Check(Place("f", 1), wanted, Signal("Y"), float(wanted.target) if wanted.target else None)
    (outcome,) = judge(check, Trace(np.array(time, float), [check.signal], np.array([values], float), scans))
    return outcome


@pytest.mark.parametrize(
    ("text", "exact"),
    [
        ("target: 1, iae: {}", 1.0),  # τ, in minutes
        ("target: 1, ise: {}", 0.5),
        ("target: 1, rmse: {}", math.sqrt(0.5 / 20)),
        ("within: [0.98, 1.02], settles: {}s", 60 * math.log(50)),
        ("move: {}", 0.05 / 60),
    ],
)
def test_a_first_order_rise_gives_the_textbook_figures(text, exact):
    outcome = judged(text.format(1.01 * exact), RISE)
    assert outcome.passed
    assert outcome.measured == pytest.approx(exact, rel=2e-3)
    assert not judged(text.format(0.99 * exact), RISE).passed


@pytest.mark.parametrize("size", [2, -3])
def test_overshoot_is_that_of_a_second_order_system_in_either_direction(size):
    damping, t = 0.4, TIME / 20
    root = math.sqrt(1 - damping**2)
    response = 1 - np.exp(-damping * t) * np.sin(root * t + math.acos(damping)) / root
    outcome = judged(f"target: {5 + size}, overshoot: 20%", 5 + size * response)
    assert not outcome.passed
    assert outcome.measured == pytest.approx(math.exp(-math.pi * damping / root), rel=1e-4)


@pytest.mark.parametrize("row", [0, 2, 4])
@pytest.mark.parametrize("bad", [math.nan, math.inf])
@pytest.mark.parametrize(
    "text",
    ["within: [-9, 9]", "within: [-9, ~]", "equals: 1", "move: 9"]
    + [f"target: 2, {kind}: 1" for kind in ("iae", "ise", "rmse", "overshoot")],
)
def test_one_bad_sample_fails(text, bad, row):
    values = np.ones(5)
    assert judged(text, values, range(5)).passed
    values[row] = bad
    assert not judged(text, values, range(5)).passed


def test_a_failure_gives_the_first_time_and_the_worst_value():
    outcome = judged("from: 1s, within: [0, 1]", [9, 1, 2, 5, 0], range(5))
    assert (
        str(outcome) == "f:1: Y: expected within 0 to 1 from 1s to 4s; it was 2 at 2s, and at worst 5 at 3s"
    )


def test_a_signal_that_leaves_its_band_again_has_not_settled():
    assert not judged("within: [0, 1], settles: 1h", [1, 1, 1, 2], range(4)).passed


def test_the_move_into_the_window_counts():
    assert judged("from: 2s, move: 1", [0, 0, 5, 5], range(4)).measured == 5


def test_a_move_over_missed_scans_is_shared_between_them():
    assert judged("move: 1", [0, 1, 4], [0, 1, 4], scans=np.array([7.0, 8, 11])).measured == 1


def test_reaching_a_number_is_meeting_or_crossing_it():
    assert judged("reaches: 2.5", [1, 2, 3], range(3)).time == 2
    assert not judged("reaches: 3.5", [1, 2, 3], range(3)).passed
    assert judged("reaches: bad", [1, math.nan, 3], range(3)).time == 1
