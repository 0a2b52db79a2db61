"""State carried into a new configuration, as by an online change or a restart."""

import json
import math

import numpy as np
import pytest
import yaml

from dcsblocks import Controller
from dcsblocks.blocks.library.pid import PID
from dcsblocks.engine.build import build
from dcsblocks.engine.carry import Carry
from dcsblocks.engine.difference import as_typed, differences
from dcsblocks.engine.export import exported
from dcsblocks.engine.image import Image
from dcsblocks.engine.manifest import Manifest
from dcsblocks.engine.restart import resume
from dcsblocks.files.sources import Sources
from tests.bench import controller, controller_text, trace
from tests.blocks.controllers import CONTROLLERS

LOOP = """
    C: {type: PID, pv: D.PV, ctlactn: REVERSE, k: 1, t1: 1min, sp: 50, op: 50, mode: AUTO}
    V: {type: AO, op: C.OP}
    L: {type: LEADLAG, input: V.OP, tlg1: 1min}
    D: {type: DEADTIME, input: L.PV, td: 20s}
    T: {type: TOTALIZR, input: D.PV, timebase: 1min}
"""


def base(c):
    return Image(c._image.layout, c._pristine)


def changed(old, points):
    new = controller(points)
    manifest = Manifest.from_json(json.loads(json.dumps(Manifest.of(old._image.layout))))
    Carry(manifest, old._pristine, base(new)).apply(old._image.memory, new._image)
    new._started, new._early = True, None
    new._scanner.start()
    return new


def moving(points=LOOP):
    c = controller(points)
    c.write("C.SP", 60)
    c.scan(45)
    return c


@pytest.mark.parametrize("kind", CONTROLLERS)
def test_unchanged_points_go_on_exactly_when_others_are_added_round_them(kind):
    points = LOOP.replace("type: PID", CONTROLLERS[kind]).replace("ctlactn: REVERSE, k: 1, t1: 1min, ", "")
    old = moving(points)
    extra = "    A: {type: DEADTIME, input: D.PV, td: 1h}\n    B: {type: PID, pv: 1, ctlactn: DIRECT}\n"
    new = changed(old, f"\n{extra}{points}")
    assert (trace(new, "V.OP", 200) == trace(old, "V.OP", 200)).all()
    assert new.read("T.PV") == old.read("T.PV")


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("k: 1,", "k: 3,"),
        ("op: 50", "op: 10"),
        ("sp: 50", "sp: 70"),
        ("k: 1,", "k: 1, pveuhi: 200,"),
        ("k: 1,", "k: 1, period: 2s,"),
        ("REVERSE", "DIRECT"),
        ("pv: D.PV, ctl", "pv: L.PV, ctl"),
        ("k: 1,", "k: 1, ff: T.PV, kff: 0.2,"),
        ("type: PID,", "type: SMITH, mgain: 1, tlg1: 1min, td: 20s,"),
        ("V: {type: AO, op: C.OP}", "V: {type: AO, op: S.OP}\n    S: {type: SUMMER, x1: C.OP, b: 20}"),
        ("V: {type: AO, op: C.OP}", "V: {type: AO, op: N.PV, baltime: 2min}\n    N: {type: NUMERIC, pv: 30}"),
        ("sp: 50, op: 50, mode: AUTO}", "sp: M.OP, mode: CAS}\n    M: {type: PID, pv: 5, ctlactn: DIRECT}"),
    ],
)
def test_a_changed_point_does_not_bump(before, after):
    old = moving()
    assert before in LOOP
    new = changed(old, LOOP.replace(before, after))
    assert abs(np.diff([old.read("V.OP"), *trace(new, "V.OP", 8)])).max() < 0.8


def test_a_delay_line_of_a_new_length_keeps_its_samples():
    old = moving()
    new = changed(old, LOOP.replace("td: 20s", "td: 20s, tdmax: 25s"))
    assert trace(new, "D.PV", 19) == pytest.approx(trace(old, "D.PV", 19), abs=1e-12)


def test_an_operators_value_stays_unless_the_files_own_has_changed():
    old = moving()
    for name, value in [("K", 2), ("T1", 3), ("OPLOLM", 45)]:
        old.write(f"C.{name}", value)
    new = changed(old, LOOP.replace("t1: 1min", "t1: 5min"))
    assert [new.read(f"C.{name}") for name in ("K", "T1", "SP", "OPLOLM")] == [2, 5, 60, 45]
    assert changed(old, LOOP.replace("k: 1,", "k: 1, ophilm: 40,")).read("C.OPLOLM") == 0


def test_a_wire_taken_away_leaves_nothing_stuck():
    old = controller(LOOP.replace("k: 1,", "k: 1, track: F.PV,") + "    F: {type: FLAG, pv: true}")
    old.scan()
    new = changed(old, LOOP.replace(", op: C.OP", ""))
    new.scan()
    assert (new.read("C.TRACK"), new.read("V.MODE"), new.read("V.OP")) == (False, "MAN", 50)


@pytest.mark.parametrize(("warm", "mode"), [(True, "AUTO"), (False, "MAN")])
def test_after_an_outage_tuning_and_totals_are_kept_and_nothing_bumps(warm, mode):
    old = moving()
    old.write("C.K", 2)
    new = changed(old, LOOP)
    resume(new._image, warm=warm)
    new._scanner.start()
    assert abs(trace(new, "V.OP", 1) - old.read("V.OP")) < 2 * 10 / 60
    assert (new.read("C.MODE"), new.read("V.MODE"), new.read("C.K")) == (mode, "CAS", 2)
    assert new.read("T.PV") == pytest.approx(old.read("T.PV") + new.read("D.PV") / 60)


def test_the_difference_names_each_change():
    after = LOOP.replace("k: 1,", "k: 2,").replace("T: {", "U: {").replace("input: V.OP", "input: C.OP")
    found = set(differences(base(controller(LOOP)), base(controller(after))))
    assert found == {"~ C.K: 1 -> 2", "~ L.INPUT: V.OP -> C.OP", "- T (TOTALIZR)", "+ U (TOTALIZR)"}


@pytest.mark.parametrize(
    ("minutes", "text"), [(20 / 60, "20s"), (0.1, "0.1min"), (0.001 / 60, "0.001s"), (0.0, "0")]
)
def test_a_duration_is_shown_as_a_person_would_type_it(minutes, text):
    assert as_typed(PID.parameters["t1"], minutes) == text


def test_an_export_loads_with_the_live_tuning_and_nothing_else_changed(tmp_path):
    (path := tmp_path / "c.yaml").write_text(
        controller_text(LOOP + '    NO: {type: FLAG, ptdesc: "null: #1"}')
    )
    c = Controller(build(sources := Sources(path)))
    for name, value in [
        ("C.T1", 0.1),
        ("C.CTLEQN", "EQC"),
        ("C.PVHITP", 80),
        ("C.SP", 55),
        ("C.OPROCLM", math.nan),
    ]:
        c.write(name, value)
    path.write_text(text := exported(sources, base(c), c._image))
    found = set(differences(base(c), base(Controller.from_file(path))))
    assert found == {"~ C.T1: 1min -> 0.1min", "~ C.CTLEQN: EQB -> EQC", "~ C.PVHITP: off -> 80"}
    assert yaml.safe_load(text)["points"]["C"]["pvhitp"] == 80
