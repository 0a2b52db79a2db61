"""The published figures, through the engine and plantsim."""

import pytest
from click.testing import CliRunner

from benchmarks.studies import __main__ as command
from benchmarks.studies.figures import Study, near
from benchmarks.studies.page import STUDIES
from dcsblocks.report.plot import Line, Panel


@pytest.mark.parametrize("name", STUDIES)
def test_every_figure_meets_its_reference(name):
    figures = STUDIES[name](5).figures
    assert figures
    assert [figure for figure in figures if not figure.passed] == []


@pytest.mark.parametrize(("value", "status"), [(102.9, 0), (103.1, 1), (float("nan"), 1)])
def test_a_missed_figure_fails_the_command_and_shows_on_the_page(value, status, monkeypatch, tmp_path):
    study = Study("Title", "", [near("IAE", value, 100)], "", [Panel("PV", [Line("", [0, 1], [0, 1])])])
    monkeypatch.setattr(command, "STUDIES", {"one": lambda runs: study})
    assert CliRunner().invoke(command.main, ["--out", str(tmp_path)]).exit_code == status
    assert ("missed**" in (tmp_path / "studies.md").read_text("utf-8")) == bool(status)
