import pytest

PLANT = """\
format: 1
model: transfer_matrix
inputs:
  u: {value: 40}
  load: {value: 0, range: [-100, 100], load: true}
outputs:
  y: {value: 3, range: [0, 6], unit: bar}
elements:
  - {from: u, to: y, gain: 0.06, lags: [10s], delay: 2s}
  - {from: load, to: y, gain: 0.06, lags: [10s]}
"""
CONTROLLER = """\
format: 1
scan: 1s
devices:
  plant: {driver: modbus, address: "127.0.0.1:5020", timeout: 2s}
points:
  PT1: {type: AI, device: plant, address: "input:0", pveuhi: 6, eudesc: bar, pvhitp: 3.5}
  PC1: {type: PID, pv: PT1.PV, ctlactn: REVERSE, k: 1, t1: 10s, mode: AUTO, sp: 3}
  FV1: {type: AO, device: plant, address: "holding:0", op: PC1.OP}
"""
OPCUA = {
    'modbus, address: "': 'opcua, address: "opc.tcp://',
    "input:0": "ns=2;s=y",
    "holding:0": "ns=2;s=u",
}


def edited(text, edits):
    for old, new in edits.items():
        assert old in text
        text = text.replace(old, new)
    return text


@pytest.fixture
def scenario(tmp_path):
    """Writes a pressure loop, with edits, and a scenario whose own text starts on line 4."""

    def write(text, controller=(), plant=(), opcua=False):
        (tmp_path / "plant.yaml").write_text(edited(PLANT, dict(plant)))
        (tmp_path / "controller.yaml").write_text(
            edited(CONTROLLER, (OPCUA if opcua else {}) | dict(controller))
        )
        path = tmp_path / "loop.test.yaml"
        path.write_text("format: 1\ncontroller: controller.yaml\nplant: plant.yaml\n" + text.lstrip("\n"))
        return path

    return write
