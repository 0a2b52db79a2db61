"""A day of one Robust Smith loop in virtual mode, against the same loop in python-control."""

import math
import statistics
import tempfile
import time
import tracemalloc
from pathlib import Path

import control
import numpy as np

from plantsim import Scenario

DAY, DELAY, GAIN, LAG = 86_400, 360, 0.3, 180  # seconds, and percent per percent
FILES = {
    "plant.yaml": """
format: 1
model: transfer_matrix
inputs: {u: {value: 50}, load: {value: 0, range: [-100, 100], load: true}}
outputs: {y: {value: 50}}
elements:
  - {from: u, to: y, gain: 0.3, lags: [3min], delay: 6min}
  - {from: load, to: y, gain: 0.3, lags: [3min], delay: 6min}
""",
    "controller.yaml": """
format: 1
scan: 1s
devices: {plant: {driver: modbus, address: "127.0.0.1:5020"}}
points:
  PT: {type: AI, device: plant, address: "input:0"}
  PI: {type: PID, pv: MODEL.PV, ctlactn: REVERSE, k: 5, t1: 3min, mode: AUTO, sp: 50}
  PIDE: {type: PID, pv: PT.PV, sp: DELAYED.PV, ctlactn: DIRECT, ctleqn: EQA, k: 0.7, t1: 6min, t2: 2min,
         mode: CAS, op: 50, track: PI.NOTCTL}
  MODEL: {type: LEADLAG, input: PI.OP, c: 0.3, tlg1: 3min, track: PIDE.NOTCTL, trackval: PT.PV}
  DELAYED: {type: DEADTIME, input: MODEL.PV, td: 6min, track: PIDE.NOTCTL}
  SUM: {type: SUMMER, x1: PI.OP, x2: PIDE.OP, k2: -1, b: 50}
  FV: {type: AO, device: plant, address: "holding:0", op: SUM.OP}
""",
}
SCENARIO = """
format: 1
controller: controller.yaml
plant: plant.yaml
duration: {days}d
steps:
  - {{at: 5min, write: {{PI.SP: 55}}}}
  - {{at: 70min, plant: {{load: -5}}}}
record: [plant.y, FV.OP]
"""


def scenario(folder, days):
    for name, text in (FILES | {"day.test.yaml": SCENARIO.format(days=days)}).items():
        Path(folder, name).write_text(text)
    return Scenario.from_file(Path(folder, "day.test.yaml"))


def lag_with_delay(name, inputs, outputs):
    """The first state is the lag's output, and the last is that after the dead time."""
    decay = math.exp(-1 / LAG)

    def update(t, x, u, params):
        return np.concatenate(([decay * x[0] + (1 - decay) * GAIN * sum(u)], x[:-1]))

    def output(t, x, u, params):
        return x[[-1, 0][: len(outputs)]]

    return control.nlsys(update, output, name=name, inputs=inputs, outputs=outputs, states=DELAY + 1, dt=1)


def pid(name, inputs, output, k, t1, t2):
    """The states are the integral, and the error through the derivative's filter of T2/10."""
    share = 1 - math.exp(-10 / t2) if t2 else 1.0

    def update(t, x, u, params):
        error = u[0] - u[1]
        return [x[0] + error / t1, x[1] + share * (error - x[1])]

    def law(t, x, u, params):
        error = u[0] - u[1]
        return min(max(k * (error + x[0] + error / t1 + t2 * share * (error - x[1])), -50), 50)

    return control.nlsys(update, law, name=name, inputs=inputs, outputs=[output], states=2, dt=1)


def peer():
    """In deviations from the operating point."""
    parts = [
        lag_with_delay("plant", ["u", "load"], ["y"]),
        lag_with_delay("model", ["pi"], ["delayed", "predicted"]),
        pid("main", ["sp", "predicted"], "pi", 5, 180, 0),
        pid("trim", ["y", "delayed"], "pide", 0.7, 360, 120),
        control.summing_junction(["pi", "-pide"], "u"),
    ]
    loop = control.interconnect(parts, inplist=["sp", "load"], outlist=["y", "u"], dt=1)
    times = np.arange(DAY + 1.0)
    return lambda: control.input_output_response(loop, times, [5.0 * (times >= 300), -5.0 * (times >= 4200)])


def timed(work):
    began = time.perf_counter()
    return work(), time.perf_counter() - began


def peak_bytes(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        day, ten_days = scenario(folder, 1), scenario(folder, 10)
        result = day.run()
        before = [timed(day.run)[1] for _ in range(3)]
        response, theirs = timed(peer())
        ours = statistics.median(before + [timed(day.run)[1] for _ in range(3)])
        apart = np.abs(result["plant.y"] - 50 - response.outputs[0]).max()
        assert apart < 0.1, f"the two are not the same loop: their outputs differ by {apart}"
        print(f"plantsim {ours:.3f} s, python-control {theirs:.1f} s, ratio {theirs / ours:.0f}")
        print(f"the outputs differ by at most {apart:.3f}% of span, on a step of 5%")
        growth = (peak_bytes(ten_days.run) - peak_bytes(day.run)) / (9 * DAY)
        print(f"peak memory grows by {growth:.1f} bytes a scan, of which 24 are the time and two signals")
