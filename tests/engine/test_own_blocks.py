"""The manual's example, in a package of its own that processes find on their path."""

import json
import math
import os
import re
import subprocess
import sys

import jsonschema
import pytest
from asyncua import ua
from asyncua.sync import Client

from tests.bench import controller_text
from tests.support import ROOT, free_port, run, serving, wait_for

EXAMPLE = re.search(r"```python\n(.*?)```", (ROOT / "docs/own-blocks.md").read_text(), re.DOTALL)[1]
FAULTY = """\
from typing import Annotated
from dcsblocks import Block, Input, Output

class Inverse(Block):
    input: Annotated[float, Input("Divisor")]
    out: Annotated[float, Output("1/INPUT")]

    def scan(self, dt):
        self.out = 1 / self.input

class Reader(Block):
    out: Annotated[float, Output("From a file")]

    def scan(self, dt):
        self.out = float(open("value").read())
"""
ENTRY_POINTS = """\
[dcsblocks.blocks]
PEAK = site_blocks:Peak
inverse = faulty:Inverse
READER = faulty:Reader
GONE = no_such_module:Gone
"""
POINTS = """
X: {type: NUMERIC, pv: 8}
P: {type: peak, input: X.PV, decay: 30s}
I: {type: INVERSE, input: X.PV}
J: {type: INVERSE, input: 4}
"""


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    folder = tmp_path_factory.mktemp("package")
    (folder / "site_blocks.py").write_text(EXAMPLE)
    (folder / "faulty.py").write_text(FAULTY)
    (folder / "trap.py").write_text("open('sprung', 'w')")
    (info := folder / "site_blocks-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: site-blocks\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(ENTRY_POINTS)
    return folder


@pytest.fixture
def site(package, tmp_path):
    """Writes c.yaml, and gives the options for a process that finds the package."""

    def write(points, scan="1s"):
        top = f'opcua: {{listen: "127.0.0.1:{free_port()}", anonymous: supervisor}}'
        (tmp_path / "c.yaml").write_text(controller_text(points, scan, top))
        return {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(package)}}

    return write


def test_its_parameters_are_validated(site):
    result = run(
        "dcsblocks", "check", "c.yaml", **site("P: {type: PEAK, decay: 3, rectfy: 1}\nG: {type: GONE}")
    )
    assert result.returncode == 2
    for cause in ("3 needs a unit", "did you mean rectify?", "P.input: is required", "GONE cannot be loaded"):
        assert cause in result.stderr


def test_it_scans_compiled_and_one_that_raises_fails_alone(site):
    script = """if True:
        import json, dcsblocks
        from dcsblocks.engine import compiler
        c = dcsblocks.Controller.from_file("c.yaml")
        c.write("X.PV", 0)
        c.scan(30)
        seen = [c.read(name) for name in ("P.PV", "P.AGE", "I.OUT", "I.FAILED", "J.OUT")]
        c.write("X.PV", 2)
        c.scan()
        print(json.dumps([*seen, c.read("I.OUT"), c.read("I.FAILED"), compiler.COMPILED]))
    """
    options = site(POINTS)
    options["env"].pop("NUMBA_DISABLE_JIT", None)
    seen = json.loads(subprocess.check_output([sys.executable, "-c", script], **options))
    assert seen == pytest.approx([8 / math.e, 0.5, math.nan, True, 0.25, 0.5, False, True], nan_ok=True)


def test_it_is_served_over_opc_ua_and_retained(site):
    with serving("dcsblocks", "run", "c.yaml", **site(POINTS, "50ms")) as process:
        with Client(re.search(r"ready (\S+)", process.output())[1], timeout=20) as client:
            node = {name: client.get_node(f"ns=2;s={name}") for name in ("X.PV", "P.PV", "P.DECAY", "I.OUT")}
            assert (node["P.PV"].read_value(), node["P.DECAY"].read_value()) == (8, 0.5)
            with pytest.raises(ua.uaerrors.BadOutOfRange):
                node["P.DECAY"].write_value(0.0)
            node["P.DECAY"].write_value(0.001)
            node["X.PV"].write_value(0.0)
            wait_for(lambda: node["P.PV"].read_value() < 1e-6)
            assert node["I.OUT"].read_data_value(raise_on_bad_status=False).StatusCode.is_bad()
            node["P.DECAY"].write_value(1e6)
            node["X.PV"].write_value(5.0)
            wait_for(lambda: node["P.PV"].read_value() == 5)
            node["X.PV"].write_value(1.0)
        assert process.poll() is None
    with serving("dcsblocks", "run", "c.yaml", **site(POINTS, "50ms")) as process:
        url = re.search(r"ready (\S+)", process.output())[1]
        result = run("dcsblocks", "read", "P.PV", "P.DECAY", "--json", "--url", url)
        assert [entry["value"] for entry in json.loads(result.stdout).values()] == pytest.approx(
            [5, 1e6], rel=1e-4
        )


def test_one_that_cannot_be_compiled_is_refused_with_its_line(site):
    options = site("R: {type: READER}")
    options["env"].pop("NUMBA_DISABLE_JIT", None)
    result = run("dcsblocks", "run", "c.yaml", timeout=200, **options)
    assert result.returncode == 2
    assert "faulty.Reader cannot be compiled" in result.stderr
    assert re.search(r"faulty.py\W+(line )?15", result.stderr)
    assert "Traceback" not in result.stderr


@pytest.mark.parametrize(
    "points",
    [
        "A: {type: trap}\nB: {type: 'trap:Block'}\nC: {type: trap.Block}\nD: {template: trap}",
        "A: !!python/object/apply:importlib.import_module [trap]",
        "A: {type: NUMERIC, pv: \"__import__('trap')\"}",
    ],
)
def test_loading_runs_no_code_that_a_file_names(site, tmp_path, points):
    result = run("dcsblocks", "check", "c.yaml", **site(points))
    assert (result.returncode, (tmp_path / "sprung").exists()) == (2, False)
    assert result.stderr.startswith("c.yaml:5: ")


def test_the_schema_includes_it(site):
    result = run("dcsblocks", "schema", **site(POINTS))
    validator = jsonschema.Draft7Validator(json.loads(result.stdout))
    for decay, valid in (("30s", True), (30, False)):
        points = {"P": {"type": "PEAK", "input": "X.PV", "decay": decay}}
        assert validator.is_valid({"format": 1, "scan": "1s", "points": points}) == valid
    assert "GONE cannot be loaded" in result.stderr
