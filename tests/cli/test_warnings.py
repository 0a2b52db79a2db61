import pytest
from click.testing import CliRunner

from dcsblocks.cli import main
from tests.bench import FIELD, controller_text
from tests.support import ROOT

PID = "type: PID, ctlactn: REVERSE"
LOOP = f"T: {{type: AI}}\nV: {{type: AO, op: C.OP}}\nC: {{{PID}, pv: T.PV"


def warnings(path):
    result = CliRunner().invoke(main, ["check", str(path)])
    assert result.exit_code == 0, result.output
    return [line.partition(".yaml:")[2] for line in result.output.splitlines() if line.startswith("warning")]


@pytest.mark.parametrize(
    ("points", "top", "expected"),
    [
        (LOOP + "}", "", []),
        (LOOP + f"}}\nD: {{{PID}, pv: T.PV}}", "", ["8: D.op: is unused"]),
        (f"C: {{{PID}}}\nV: {{type: AO, op: C.OP}}", "", ["5: C.pv: is not wired"]),
        ("T: {type: AI}", FIELD, ["5: T.device: is not given"]),
        (LOOP + f", t1: 1min, sp: P.OP}}\nP: {{{PID}, pv: T.PV, t1: 5min}}", "", []),
        (LOOP + f", t1: 1min, sp: P.OP}}\nP: {{{PID}, pv: T.PV}}", "", []),
        (
            LOOP + f", t1: 5min, sp: P.OP}}\nP: {{{PID}, pv: T.PV, t1: 30s}}",
            "",
            ["7: C.t1: 5min is longer than the 30s of its primary P"],
        ),
        (
            LOOP + f", t1: 1min, mode: AUTO, sp: 5}}\nW: {{type: AO, op: D.OP}}\n"
            f"D: {{{PID}, pv: T.PV, t1: 1min, mode: AUTO, sp: 5}}",
            "",
            ["9: D.pv: C also holds T.PV at 5"],
        ),
    ],
)
def test_check_warns_of_a_likely_mistake_at_its_line(tmp_path, points, top, expected):
    (path := tmp_path / "c.yaml").write_text(controller_text(points, top=top))
    found = warnings(path)
    assert len(found) == len(expected) and all(map(str.startswith, found, expected)), found


@pytest.mark.parametrize("path", sorted(ROOT.glob("configs/*/controller.yaml")), ids=lambda p: p.parent.name)
def test_no_example_draws_a_warning(path):
    assert warnings(path) == []


def test_decoupling_that_reverses_a_sign_draws_a_warning_without_limtime(tmp_path):
    text = (ROOT / "configs/fractionator/controller.yaml").read_text()
    (path := tmp_path / "c.yaml").write_text(text.replace("    limtime: 20min\n", ""))
    assert [line.rpartition(": ")[2] for line in warnings(path)] == [
        "give AC2 a LIMTIME",
        "give AC1 a LIMTIME",
    ]
