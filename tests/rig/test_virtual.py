import math
import tracemalloc

import numpy as np
import pytest

from dcsblocks import BadInput
from plantsim import Scenario


def run(path, **options):
    return Scenario.from_file(path).run(**options)


def test_an_output_acts_from_its_own_scan_with_no_hidden_delay(scenario):
    text = "duration: 1min\nsteps: [{at: 5s, write: {PC1.MODE: MAN, PC1.OP: 50}}]\nrecord: [plant.y, PT1.PV, FV1.OP]"
    result = run(scenario(text))
    exact = 3 + 0.6 * (1 - np.exp(-np.maximum(np.arange(61) - 7, 0) / 10))
    assert result["plant.y"] == pytest.approx(exact, abs=1e-12)
    assert list(result["pt1.pv"]) == list(result["plant.y"].astype(np.float32))
    assert list(result["FV1.OP"][4:6]) == [40, 50]


def test_the_integral_of_the_error_is_what_a_pi_needs_to_cancel_a_load(scenario):
    """∫e dt = ΔOP·T1/K: 5% × 10 s / 1, on a span of 6 bar. A write at time 0 can retune."""
    path = scenario(
        "duration: 10min\nsteps: [{at: 0, plant: {load: -5}}]\nexpect: [{signal: PT1.PV, target: PC1.SP, iae: 1}]"
    )
    assert run(path).outcomes[0].measured == pytest.approx(0.3 * 10 / 60, rel=1e-3)
    assert run(path, write={"PC1.K": 0.5}).outcomes[0].measured == pytest.approx(0.3 * 20 / 60, rel=1e-3)


def test_the_plant_s_signal_is_the_truth_and_the_pv_is_the_reading(scenario):
    result = run(scenario("duration: 5min\nrecord: [plant.y, PT1.PV]"), plant={"y.bias": 0.2})
    assert (result["PT1.PV"][-1], result["plant.y"][-1]) == pytest.approx((3.0, 2.8), abs=1e-4)


def test_a_silent_device_goes_bad_after_its_timeout_and_outputs_resume_a_scan_after_inputs(scenario):
    steps = "steps: [{at: 3s, plant: {link: silent}}, {at: 8s, plant: {link: up}}]"
    result = run(scenario(f"duration: 10s\n{steps}\nrecord: [PT1.PV, FV1.READBACK, SYSTEM.PLANT_ONLINE]"))
    assert list(np.flatnonzero(np.isnan(result["PT1.PV"]))) == [5, 6, 7]
    assert list(np.flatnonzero(np.isnan(result["FV1.READBACK"]))) == [5, 6, 7, 8]
    assert list(np.flatnonzero(result["SYSTEM.PLANT_ONLINE"] == 0)) == [5, 6, 7]


@pytest.mark.parametrize(
    ("step", "passed", "words"),
    [
        ("write: {PC1.OP: 50}", False, "it was refused: PC1.OP cannot be written in AUTO"),
        ("refused: {PC1.OP: 50}", True, "it was refused"),
        ("refused: {PC1.SP: 3.1}", False, "to be refused; it was accepted"),
    ],
)
def test_a_refusal_fails_unless_it_is_expected(scenario, step, passed, words):
    result = run(scenario(f"duration: 5s\nsteps: [{{at: 1s, {step}}}]"))
    assert result.passed == passed
    assert words in str(result.outcomes[0])


def test_a_sweep_covers_the_grid_and_keeps_the_worst_case_s_samples(scenario):
    text = """
duration: 2min
steps: [{at: 0, write: {PC1.SP: 3.3}}]
expect: [{signal: plant.y, target: 3.3, overshoot: 30%}]
sweep: {y.u.gain: [0.12, 0.06], y.u.delay: [1s, 6s, 2s]}
"""
    loop = Scenario.from_file(scenario(text))
    results = loop.sweep()
    assert [result.passed for result in results] == [True, False, True, True, True, True]
    assert results[1].parameters == {"y.u.gain": "0.12", "y.u.delay": "6s"}
    assert list(results[1]["plant.y"]) == list(loop.run(plant={"y.u.gain": 0.12, "y.u.delay": 6})["plant.y"])
    assert [bool(result.trace.signals) for result in results].count(True) == 1


def test_a_seed_repeats_and_another_differs(scenario):
    loop = Scenario.from_file(scenario("duration: 20s\nrecord: [PT1.PV]"))
    one, again, other = (
        list(loop.run(plant={"y.noise": 0.01, "seed": seed})["PT1.PV"]) for seed in (1, 1, 2)
    )
    assert one == again != other


def test_memory_grows_only_by_what_is_recorded(scenario):
    def peak(hours):
        loop = Scenario.from_file(scenario(f"duration: {hours}h\nrecord: [PT1.PV]"))
        tracemalloc.start()
        loop.run()
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(1)
    assert (peak(100) - peak(50)) / (50 * 3600) == pytest.approx(2 * 8, rel=0.1)  # the time, and one signal


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("expect: [{signal: PC1.PVV, within: [0, 1]}]", "did you mean PV?"),
        ("expect: [{signal: plant.z, within: [0, 1]}]", "the plant has no signal z"),
        ("expect: [{signal: PC1.PV, from: 2min, within: [0, 1]}]", "covers no samples"),
        ("expect: [{signal: PC1.PV, from: 1.2s, to: 1.8s, within: [0, 1]}]", "covers no samples"),
        ("expect: [{signal: PC1.PV, to: 2min, within: [0, 1]}]", "runs past the end"),
        ("expect: [{signal: PC1.PV, from: 1min, target: 3, iae: 1}]", "covers one sample"),
        ("expect: [{signal: PC1.PV}]", "expects nothing"),
        ("expect: [{signal: PC1.PV, iae: 1}]", "target goes with"),
        ("expect: [{signal: PC1.PV, within: [2, 1]}]", "low end must come first"),
        ("expect: [{signal: PC1.PV, target: 3, overshoot: 10}]", "write 10% or 0.1"),
        ("expect: [{signal: PC1.MODE, equals: AUOT}]", "did you mean AUTO?"),
        ("record: [PC1.PTDESC]", "not a number or a state"),
        ("steps: [{at: 5, write: {PC1.SP: 3}}]", "needs a unit"),
        ("steps: [{at: 2min, write: {PC1.SP: 3}}]", "after the last scan"),
        ("steps: [{at: 0, refused: {PC1.SPP: 3}}]", "did you mean SP?"),
        ("steps: [{at: 0, refused: {PC1.MODE: MANN}}]", "did you mean MAN?"),
        ("steps: [{at: 0, plant: {lod: 3}}]", "did you mean load?"),
        ("sweep: {y.u.delay: [1s, 5]}", "needs a unit"),
    ],
)
def test_a_bad_scenario_is_refused_by_file_and_line(scenario, line, words):
    with pytest.raises(BadInput, match=r"loop\.test\.yaml:5: ") as error:
        Scenario.from_file(scenario(f"duration: 1min\n{line}"))
    assert words in str(error.value)


def test_too_many_samples_are_refused_before_any_memory_is_taken(scenario):
    with pytest.raises(BadInput, match="the limit is 50,000,000"):
        Scenario.from_file(scenario("duration: 1e9d"))


@pytest.mark.parametrize(
    ("edits", "opcua", "words"),
    [
        (
            {"input:0": "input:1"},
            False,
            "6: PT1.address: the plant has nothing at input:2: it has y at input:0",
        ),
        ({"holding:0": "holding:1"}, False, "8: FV1.address: writes only part of the plant's u"),
        ({"s=y": "s=Y"}, True, "6: PT1.address: the plant has no signal ns=2;s=Y: did you mean ns=2;s=y?"),
        ({"s=u": "s=y"}, True, "8: FV1.address: y is an output of the plant"),
    ],
)
def test_an_address_that_the_plant_cannot_serve_is_refused_at_its_line(scenario, edits, opcua, words):
    with pytest.raises(BadInput) as error:
        Scenario.from_file(scenario("duration: 1s", edits, opcua=opcua))
    assert f"controller.yaml:{words}" in str(error.value)


def test_a_wrong_scale_shows_in_the_pv(scenario):
    plant = {"unit: bar": "datatype: uint16, rawlo: 0, rawhi: 32000"}
    controller = {"pveuhi: 6": "pveuhi: 6, datatype: uint16, rawlo: 0, rawhi: 27648"}
    result = run(scenario("duration: 1s\nrecord: [PT1.PV]", controller, plant))
    assert math.isclose(result["PT1.PV"][0], 6 * 16000 / 27648)
