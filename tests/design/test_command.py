import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dcsblocks.design.choose import simplest_of_best
from dcsblocks.design.figures import rounded_time
from dcsblocks.design.tags import Tags
from dcsblocks.engine.config import RESERVED
from dcsblocks.engine.settings import NAME
from dcsblocks.files.values import parse_duration
from tests.support import ROOT

LAG = "gain: 1, lags: [30s], delay: 60s"
SHELL = ROOT / "configs/shell-column/plant.yaml"


def test_the_report_shows_the_evidence_and_keeps_names_as_text(bench):
    bench.design(bench.plant(("u", "<b>y", LAG)), "--strategy pid --vary gain=1.1")
    names = {file.name for file in bench.out.iterdir()}
    assert names == {"controller.yaml", "plant.yaml", "step.test.yaml", "report.html"}
    page = (bench.out / "report.html").read_text(encoding="utf-8")
    for heading in ("Comparison", "Response envelope", "Singular values", "Small-gain test"):
        assert heading in page
    assert page.count("<svg") == 3 and "<b>y" not in page
    # A gain error of a tenth is a multiplicative error of 0.1 at every frequency.
    peak = float(re.search(r"complementary sensitivity at ([\d.]+)\.", page)[1])
    assert float(re.search(r">Output<.*?>([\d.]+)<", page, re.S)[1]) == pytest.approx(0.1 * peak, rel=0.01)


@pytest.mark.parametrize(
    ("element", "options", "reason"),
    [
        ("gain: 1, integrator: 10s, delay: 5s", "--strategy smith", "integrates or is unstable"),
        ("gain: 1, lags: [30s]", "--strategy robust-smith", "no dead time"),
        ("gain: 1, unstable: 1s, delay: 2s", "--strategy two-dof", "shorter than the unstable time"),
        ("gain: 1, unstable: 1s, delay: 0.5s", "--strategy pid --vary gain=3", "on every plant of the box"),
        (LAG, "--strategy decoupled", "only one input"),
        (LAG, "--strategy adaptive-smith --scan 10ms", "longer --scan"),
    ],
)
def test_a_strategy_that_does_not_apply_is_refused_with_the_reason(bench, element, options, reason):
    assert reason in bench.design(bench.plant(element), options, status=1).stderr
    assert not bench.out.exists()


def test_more_outputs_than_inputs_need_a_choice(bench):
    assert "--pair a=u" in bench.design(bench.plant(("u", "a", LAG), ("u", "b", LAG)), status=1).stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--vary gian=2", "did you mean gain"),
        ("--vary gain=0.5", "from 1 to 10"),
        ("--vary gain", "NAME=FACTOR"),
        ("--vary lag=2,lag=3", "twice"),
        ("--scan 5", "needs a unit"),
        ("--scan 0", "from 1ms"),
        ("--pair y1", "OUTPUT=INPUT"),
        ("--pair y1=u9", "u9 is not known"),
        ("--pair y1=u1 --pair y2=u1", "u1 is named twice"),
        ("--strategy decoupled --scan 1ms", "--scan"),
    ],
)
def test_bad_options_name_the_cause(bench, options, message):
    assert message in bench.design(SHELL, options, status=2).stderr


def test_a_named_process_is_sent_to_identify(bench):
    assert "identify" in bench.design(ROOT / "configs/fuel-gas/plant.yaml", status=2).stderr


@pytest.mark.usefixtures("no_plots")
def test_only_an_earlier_design_is_replaced(bench):
    plant = bench.plant(LAG)
    bench.design(plant, "--strategy pid")
    bench.design(plant, "--strategy smith")
    assert bench.points["Y"]["type"] == "SMITH"
    (bench.out / "controller.yaml").write_text("mine")
    assert "choose another folder" in bench.design(plant, status=2).stderr
    assert (bench.out / "controller.yaml").read_text() == "mine"


@pytest.mark.usefixtures("no_plots")
def test_a_plant_file_in_the_folder_is_left_as_it_is(bench):
    bench.out.mkdir()
    plant = bench.plant(LAG).rename(bench.out / "plant.yaml")
    before = plant.read_text()
    bench.design(plant, "--strategy pid")
    assert plant.read_text() == before
    bench.assert_proven()


@pytest.mark.parametrize(("pid", "winner"), [(101.9, "pid"), (102.1, "smith")])
def test_of_two_within_2_percent_the_simpler_wins(pid, winner):
    assert simplest_of_best({"robust-smith": 100, "smith": 101, "pid": pid}) == winner


@given(st.lists(st.text(max_size=64) | st.sampled_from(["y", "y_ai", "y ai", "plant"]), unique_by=str.upper))
def test_tags_are_valid_and_distinct(names):
    tags = Tags(names)
    every = [*tags.loops, *(tags.new(name, "_AI") for name in names)]
    assert len(set(every)) == len(every)
    assert all(NAME.fullmatch(tag) and tag not in RESERVED for tag in every)
    assert ("y" in names) <= (dict(zip(names, tags.loops, strict=True)).get("y") == "Y")


@given(st.floats(1e-6, 1e8))
def test_a_rounded_time_reads_back(seconds):
    assert parse_duration(str(rounded_time(seconds))) == pytest.approx(seconds, rel=0.0051)
