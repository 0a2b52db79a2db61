"""The refinery's scheme, as shipped, against plantsim's models."""

import math

import numpy as np
import pytest
import yaml

from dcsblocks import Controller, WriteRefused
from plantsim.loading import load
from plantsim.simulator import Simulator
from tests.bench import Field
from tests.support import ROOT

EXAMPLE = ROOT / "configs" / "fuel-gas"
MINUTE = 60


class Loop:
    """The scan at t reads the plant at t, and its outputs act from t."""

    def __init__(self, controller_file, plant_file, inputs, outputs):
        self.plant = Simulator(load(plant_file), 1.0)
        self.c = Controller.from_file(controller_file)
        self.inputs, self.outputs, self.broken = inputs, outputs, set()
        self.field = Field(self.c, **{tag: self.plant.read(name) for tag, name in (inputs | outputs).items()})

    def run(self, scans, *names):
        rows = []
        for _ in range(scans):
            for tag, name in self.inputs.items():
                self.field.values[tag] = math.nan if tag in self.broken else self.plant.read(name)
            self.field.scan()
            self.plant.write({name: self.field.values[tag] for tag, name in self.outputs.items()})
            rows.append([self.plant.read(name) for name in names])
            self.plant.advance(1)
        return np.array(rows)


@pytest.fixture
def header():
    inputs = {"PT106": "pressure", "FT102": "lpg_flow", "FT114": "ng_flow", "FQ407": "flared"}
    outputs = {"FV102": "lpg_valve", "FV114": "ng_valve", "PV407": "flare_valve"}
    return Loop(EXAMPLE / "controller.yaml", EXAMPLE / "plant.yaml", inputs, outputs)


VALVES = "lpg_valve", "ng_valve", "flare_valve"


def test_nothing_moves_at_start_up(header):
    assert header.run(20 * MINUTE, *VALVES) == pytest.approx(np.tile([40, 10, 0], (20 * MINUTE, 1)))


def test_nothing_moves_when_the_plant_first_answers_after_the_start(header):
    header.c = Controller.from_file(EXAMPLE / "controller.yaml")
    header.field = Field(header.c, **dict.fromkeys(header.field.values, math.nan))
    header.field.scan(3)
    header.field.values.update(FV102=40, FV114=10, PV407=0)
    assert abs(header.run(20 * MINUTE, *VALVES) - [40, 10, 0]).max() < 1e-6


def test_transfers_at_a_steady_state_move_no_valve_then_or_later(header):
    header.plant.write({"demand": 78})  # so that the PIDe has left its resting value
    header.run(300 * MINUTE)
    before = header.run(1, *VALVES)[0]
    assert before == pytest.approx([48, 10, 0], abs=0.001)
    for name, value in [
        ("HS109.SELXINP", 2),
        ("HS109.SELXINP", 1),
        ("FRC102.MODE", "AUTO"),
        ("FRC102.MODE", "CAS"),
    ]:
        header.c.write(name, value)
        assert abs(header.run(40 * MINUTE, *VALVES) - before).max() < 0.001, (name, value)


@pytest.mark.parametrize("cause", ["MAN", "bad transmitter"])
def test_a_load_moves_no_lpg_valve_while_the_predictor_is_not_controlling(header, cause):
    header.run(10)
    if cause == "MAN":
        header.c.write("PC106.MODE", "MAN")
    else:
        header.broken.add("PT106")
    header.plant.write({"demand": 76})
    assert header.run(30 * MINUTE, "lpg_valve") == pytest.approx(40)

    header.c.write("PC106.MODE", "AUTO")
    header.broken.clear()
    valve, pressure = header.run(120 * MINUTE, "lpg_valve", "pressure").T
    # One integral step of the PI: K·error·dt/T1, the error being 0.3·6 %.
    assert abs(np.diff([40, *valve])).max() < 5 * 1.8 / 180 * 1.1
    assert pressure[-1] == pytest.approx(3, abs=0.002)


def test_the_flare_stays_shut_below_its_set_point_and_holds_the_header_above_it(header):
    header.c.write("PC106.MODE", "MAN")
    header.plant.write({"offgas": 50})  # 0.018 bar per %: 3.54 bar
    assert header.run(10 * MINUTE, "flare_valve").max() == 0
    header.plant.write({"offgas": 80})
    assert header.run(20 * MINUTE, "pressure")[-1] == pytest.approx(3.6, abs=0.001)


def test_only_one_flow_loop_may_be_in_cascade(header):
    with pytest.raises(WriteRefused, match="take FRC102 out of CAS first"):
        header.c.write("FRC114.MODE", "CAS")
    header.c.write("FRC102.MODE", "AUTO")
    header.c.write("FRC114.MODE", "CAS")
    assert header.run(10 * MINUTE, *VALVES)[-1] == pytest.approx([40, 10, 0])


@pytest.mark.parametrize(
    ("gain", "lag", "delay", "t2", "iae", "peak"),
    [(0.3, 3, 6, 2, 80.2, 5.0), (1.0, 3, 6, 2, 166.6, 15.85), (0.6, 1, 10, 0.6, 179.7, 12.33)],
)
def test_the_wired_predictor_reproduces_the_robust_smith_study(tmp_path, gain, lag, delay, t2, iae, peak):
    scheme = yaml.safe_load((EXAMPLE / "controller.yaml").read_text())
    points = {tag: point for tag, point in scheme["points"].items() if tag.startswith(("PT", "PC", "PY"))}
    points["PC106E"]["t2"] = f"{t2}min"
    points["FV"] = {"type": "AO", "device": "plant", "address": "holding:0", "op": "PY106C.OP"}
    (tmp_path / "controller.yaml").write_text(yaml.safe_dump(scheme | {"points": points}, sort_keys=False))
    element = f"to: y, gain: {gain * 0.06}, lags: [{lag}min], delay: {delay}min"
    (tmp_path / "plant.yaml").write_text(
        "format: 1\nmodel: transfer_matrix\ninputs: {u: {value: 40}, load: {}}\noutputs: {y: {value: 3}}\n"
        f"elements: [{{from: u, {element}}}, {{from: load, {element}}}]"
    )
    loop = Loop(tmp_path / "controller.yaml", tmp_path / "plant.yaml", {"PT106": "y"}, {"FV": "u"})
    loop.run(5 * MINUTE)
    loop.c.write("PC106.SP", 3.3)
    first = loop.run(65 * MINUTE, "y")
    loop.plant.write({"load": -5})
    percent = (np.vstack([first, loop.run(80 * MINUTE, "y")]) - 3) / 0.06
    print("IAE", abs(5 - percent).sum() / MINUTE, "peak", percent.max())
    assert abs(5 - percent).sum() / MINUTE == pytest.approx(iae, rel=0.03)
    assert percent.max() == pytest.approx(peak, rel=0.03)
