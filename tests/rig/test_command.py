import csv
import subprocess
import sys
from xml.etree import ElementTree

import pytest
from click.testing import CliRunner

from plantsim import Scenario
from plantsim.cli import main

STEP = """
duration: 2min
steps: [{at: 10s, write: {PC1.SP: 3.3}}]
record: [PC1.PV, PC1.MODE, plant.y]
expect:
  - {signal: PC1.PV, from: 90s, within: [3.29, 3.31]}
  - {signal: PT1.PV, to: 10s, within: [2.99, 3.01]}
"""


def command(*arguments):
    return CliRunner().invoke(main, ["test", *map(str, arguments)], catch_exceptions=False)


def test_the_csv_has_a_row_a_scan_and_loses_nothing(scenario, tmp_path):
    done = command(path := scenario(STEP), "--csv", tmp_path / "out.csv")
    assert done.exit_code == 0
    header, *rows = csv.reader((tmp_path / "out.csv").read_text().splitlines())
    assert header == ["time", "PC1.PV", "PC1.MODE", "plant.y"]
    assert rows[0] == ["0", "3", "AUTO", "3"]
    assert [float(row[0]) for row in rows] == list(range(121))
    assert [float(row[3]) for row in rows] == list(Scenario.from_file(path).run()["plant.y"])


@pytest.mark.parametrize(
    ("edits", "symptom"),
    [
        (
            {"REVERSE": "DIRECT"},
            ":8: PC1.PV: expected within 3.29 to 3.31 bar from 1min 30s to 2min; it was 0.6",
        ),
        # 3.0 is 0x4040_0000, and 0x0000_4040 is 16448 × 2^−149.
        ({"pveuhi: 6": "pveuhi: 6, order: CDAB"}, "it was 2.30486e-41 bar at 0s"),
    ],
    ids=["action reversed", "words swapped"],
)
def test_a_wrong_controller_fails_with_its_symptom(scenario, edits, symptom):
    done = command(scenario(STEP, edits))
    assert done.exit_code == 1
    assert symptom in done.stdout


def test_a_failed_sweep_names_its_worst_case_in_every_output(scenario, tmp_path):
    path = scenario(STEP + "sweep: {y.u.gain: [0.06, 0.01, 0.02]}", {"eudesc: bar": "eudesc: <i>$x$"})
    done = command(path, "--junit", tmp_path / "j.xml", "--report", tmp_path / "r.html")
    assert done.exit_code == 1
    assert "1 of 3 cases passed\n  worst case: y.u.gain 0.01" in done.stdout
    cases = ElementTree.parse(tmp_path / "j.xml").findall("testsuite/testcase")
    assert [case.find("failure") is not None for case in cases] == [False, True, True]
    page = (tmp_path / "r.html").read_text()
    assert "Shown is the worst: y.u.gain 0.01" in page and "<svg" in page
    assert "<i>" not in page and "&lt;i&gt;$x$</text>" in page
    assert "<script" not in page and "src=" not in page


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--speed", "5"], "are for --mode live"),
        (["--mode", "live", "--url", "opc.tcp://127.0.0.1:1"], "give both"),
        (["--csv", "other.test.yaml"], "would be overwritten"),
        (["missing.test.yaml"], "missing.test.yaml"),
    ],
)
def test_bad_arguments_end_with_status_2(scenario, options, words):
    done = command(scenario(STEP), *options)
    assert done.exit_code == 2
    assert words in done.stderr


def pytest_in(folder):
    code = "import sys, pytest; pytest.main(['-q']); print('numpy' in sys.modules)"
    return subprocess.run([sys.executable, "-c", code], cwd=folder, capture_output=True, text=True).stdout


def test_pytest_collects_scenarios(scenario, tmp_path):
    (tmp_path / "tight.test.yaml").write_text(scenario(STEP).read_text().replace("90s", "11s"))
    output = pytest_in(tmp_path)
    assert "1 failed, 1 passed" in output
    assert "tight.test.yaml:8: PC1.PV: expected within" in output


def test_the_plugin_costs_other_projects_nothing(tmp_path):
    (tmp_path / "docker-compose.test.yaml").write_text("services: {}")
    output = pytest_in(tmp_path)
    assert "no tests ran" in output and output.endswith("False\n")
