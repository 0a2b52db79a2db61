"""The block reference and the JSON Schemas."""

import json
import re
import runpy

import pytest
import yaml
from jsonschema import Draft7Validator

from tests.support import ROOT

GENERATED = runpy.run_path(str(ROOT / "docs/generate.py"))["generated"]()
EXAMPLES = {"controller": "controller*.yaml", "plant": "plant*.yaml", "scenario": "*.test.yaml"}
GOOD = {
    "controller": """{format: 1, scan: 1s, include: [a.yaml], opcua: {anonymous: Operator},
        devices: {d: {driver: modbus, address: "127.0.0.1:502", timeout: 2s}},
        templates: {t: {parameters: {g: }, points: {C$(name): {type: PID, ctlactn: DIRECT, k: $(g)}}}},
        points: {U: {template: t, g: 1}, T: {type: AI, address: 30001, datatype: int16, pvhitp: off},
                 C: {type: pid, pv: T.PV, ctlactn: reverse, k: 2, t1: 3.5min, t2: 0, ophilm: 90%, mode: AUTO}}}""",
    "plant": """{format: 1, model: transfer_matrix, inputs: {u: {load: true, order: CDAB}}, outputs: {y: {range: [0, 6]}},
        elements: [{from: u, to: y, gain: 2, lags: [3min], delay: 6min}]}""",
    "scenario": """{format: 1, plant: p.yaml, duration: 1h, steps: [{at: 5min, write: {C.SP: 3.3, C.MODE: AUTO}}],
        expect: [{signal: C.PV, within: [3, null]}, {signal: C.PV, target: C.SP, overshoot: 10%}]}""",
}


class EditorLoader(yaml.SafeLoader):
    """Editors read YAML 1.2, in which 1e-3 is a number."""


EditorLoader.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"[-+]?[\d.]+e[-+]?\d+$"), "-+.0123456789"
)


def errors(kind, text):
    validator = Draft7Validator(json.loads(GENERATED[f"schema/{kind}.json"]))
    data = json.loads(json.dumps(yaml.load(text, EditorLoader)))
    return [f"{error.json_path}: {error.message}" for error in validator.iter_errors(data)]


@pytest.mark.parametrize("name", GENERATED)
def test_it_is_not_stale(name):
    fresh = (ROOT / name).read_text(encoding="utf-8") == GENERATED[name]
    assert fresh, f"{name} is stale: run `make docs`"


def test_shared_parameters_stand_once_in_the_reference():
    counts = [
        GENERATED["docs/blocks.md"].count(f"\n| {name} |")
        for name in ("PVCLAMP", "PVHITP", "OPROCLM", "SPTV")
    ]
    assert counts == [1, 1, 1, 1]


@pytest.mark.parametrize("kind", EXAMPLES)
def test_every_example_validates(kind):
    Draft7Validator.check_schema(json.loads(GENERATED[f"schema/{kind}.json"]))
    paths = list(ROOT.glob(f"configs/*/{EXAMPLES[kind]}"))
    assert paths and errors(kind, GOOD[kind]) == []
    assert [(path, error) for path in paths for error in errors(kind, path.read_text(encoding="utf-8"))] == []


@pytest.mark.parametrize(
    ("kind", "right", "wrong"),
    [
        ("controller", "t1: 3.5min", "t1: 3.5"),
        ("controller", "t1:", "ti:"),
        ("controller", "k: 2", "k: -2"),
        ("controller", "type: pid", "type: PDI"),
        ("controller", "type: pid,", ""),
        ("controller", "ctlactn: reverse,", ""),
        ("controller", "ctlactn: DIRECT", "ctlactn: FORWARD"),
        ("controller", "mode: AUTO", "mode: T.PV"),
        ("controller", "mode: AUTO", "initman: true"),
        ("controller", "int16", "int8"),
        ("controller", "modbus", "profibus"),
        ("controller", "scan: 1s,", ""),
        ("controller", "format: 1", "format: 2"),
        ("plant", "[3min]", "[3]"),
        ("plant", "delay", "deadtime"),
        ("plant", "[0, 6]", "[6]"),
        ("plant", "gain: 2,", ""),
        ("scenario", "at: 5min", "at: 5"),
        ("scenario", "within", "inside"),
        ("scenario", "10%", "10"),
    ],
)
def test_a_typical_mistake_does_not(kind, right, wrong):
    assert errors(kind, GOOD[kind].replace(right, wrong))
