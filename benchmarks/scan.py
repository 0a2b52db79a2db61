"""One scan of many closed loops (PID plus LEADLAG, in AUTO) against simple-pid and against the same in C."""

import ctypes
import math
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from loops import loops_text
from simple_pid import PID

from dcsblocks import Controller

ROUNDS = 40
DT = ctypes.c_double(1 / 60)


def seconds(work):
    began = time.thread_time()
    work()
    return time.thread_time() - began


def compare(count, folder, c):
    (path := folder / "loops.yaml").write_text(loops_text(count))
    controller = Controller.from_file(path)
    controller.scan(0)
    peers = [PID(2, 2 / 300, 10, setpoint=60, sample_time=None, output_limits=(0, 100)) for _ in range(count)]
    c.setup(count, DT)

    def python_scan():
        for pid in peers:
            pid(50.0, dt=1.0)

    def c_scan():
        c.scan(DT)

    # Each compiled scan is timed after simple-pid's, which leaves the cache cold, and again after two of its own.
    # The machine's speed drifts, so each ratio is taken within one round.
    rounds = np.array(
        [
            [seconds(work) for scan in (controller.scan, c_scan) for work in (python_scan, scan, scan, scan)]
            for _ in range(ROUNDS)
        ]
    ).reshape(ROUNDS, 2, 4)
    assert controller.read("C0.OP") > 40 and math.isclose(controller.read("C0.OP"), c.first_op()), (
        "not the same loop"
    )
    for name, turn in {"cold": 1, "warm": 3}.items():
        (ours, native), python = rounds[:, :, turn].T, rounds[:, 0, 0]
        times = f"{1e3 * np.median(ours):.3f} ms | {1e9 * np.median(ours) / count:.0f} ns"
        ratios = f"{np.median(python / ours):.1f} | {np.median(ours / native):.2f}"
        print(f"| {count:,} | {name} | {times} | {ratios} |")


def main():
    with tempfile.TemporaryDirectory() as name:
        library = (folder := Path(name)) / "pid.so"
        source = Path(__file__).with_name("pid.c")
        subprocess.run(
            ["cc", "-O3", "-march=native", "-shared", "-fPIC", source, "-o", library, "-lm"], check=True
        )
        c = ctypes.CDLL(str(library))
        c.first_op.restype = ctypes.c_double
        print("| Loops | Cache | A scan | A loop | simple-pid over ours | Ours over C |")
        for count in sys.argv[1:] or (100, 1000, 10_000, 100_000):
            compare(int(count), folder, c)


if __name__ == "__main__":
    main()
