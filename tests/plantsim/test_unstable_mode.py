import numpy as np
import pytest
from scipy import signal

from plantsim.loading import load
from plantsim.simulator import Simulator


def test_a_controller_can_hold_an_unstable_process_against_a_load_for_ever(tmp_path):
    (path := tmp_path / "plant.yaml").write_text(
        "format: 1\nmodel: transfer_matrix\ninputs: {u: {}, load: {}}\noutputs: {y: {}}\nelements:\n"
        "- {from: u, to: y, gain: 1, unstable: 1s}\n"
        "- {from: load, to: y, gain: 2, unstable: 1s, lags: [2s], leads: [0.5s]}\n"
    )
    plant, moves, seen = Simulator(load(path), 0.1), [], []
    plant.write({"load": 1})
    for _ in range(2000):
        seen.append(plant.read("y"))
        moves.append(-3 * seen[-1])
        plant.command({"u": moves[-1]})
        plant.advance()
    time = np.arange(80) / 10
    by_input = signal.lsim(([1], [1, -1]), moves[:80], time, interp=False)[1]
    by_load = signal.step(([1, 2], np.polymul([1, -1], [2, 1])), T=time)[1]
    assert seen[:80] == pytest.approx(by_input + by_load, abs=1e-8)
    assert seen[-1] == pytest.approx(1)  # at rest −y = −3·y + 2
