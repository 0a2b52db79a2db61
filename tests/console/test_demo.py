"""What the demo tells a newcomer to try really happens."""

import yaml

from dcsblocks.demo.script import read_script
from tests.support import ROOT, run

EXAMPLES = sorted(path.parent for path in ROOT.glob("configs/*/demo.yaml"))


def scenario(path, example, **body):
    files = {name: str(example / f"{name}.yaml") for name in ("controller", "plant")}
    path.write_text(yaml.safe_dump({"format": 1, **files, **body}))
    return path


def test_at_triple_gain_the_predictor_holds_the_header_the_pid_loses_it_and_the_predictor_recovers_it(
    tmp_path,
):
    steps = [
        {"at": "1min", "plant": {"lpg_gain": 0.9, "demand": 74}},
        {"at": "60min", "write": {"HS109.SELXINP": 2}},
        {"at": "61min", "plant": {"demand": 70}},
        {"at": "180min", "write": {"HS109.SELXINP": 1}},
    ]
    expect = [
        {"signal": "PT106.PV", "to": "60min", "within": [2.9, 3.1]},
        {"signal": "PT106.PV", "from": "270min", "within": [2.98, 3.02]},
    ]
    body = {"duration": "300min", "steps": steps, "record": ["PT106.PV"], "expect": expect}
    file = scenario(tmp_path / "story.test.yaml", ROOT / "configs" / "fuel-gas", **body)
    result = run("plantsim", "test", file, "--csv", tmp_path / "story.csv")
    assert result.returncode == 0, result.stdout + result.stderr
    pressures = [float(line.split(",")[1]) for line in (tmp_path / "story.csv").read_text().splitlines()[1:]]
    assert min(pressures[60 * 60 : 180 * 60]) < 2.4  # the low alarm


def test_every_plant_takes_every_setting_of_its_panel(tmp_path):
    files = []
    for example in EXAMPLES:
        script = read_script(example / "demo.yaml")
        steps = [
            {"at": "0s", "plant": {name: f"{value}min" if knob.label.endswith(", min") else value}}
            for name, knob in script.panel.items()
            for value in knob.values
        ]
        expect = [{"signal": f"{script.watch[0]}.PV", "within": [-1e6, 1e6]}]
        files.append(
            scenario(
                tmp_path / f"{example.name}.test.yaml", example, duration="10min", steps=steps, expect=expect
            )
        )
    result = run("plantsim", "test", *files)
    assert f"{len(EXAMPLES)} passed, 0 failed" in result.stdout, result.stdout + result.stderr
