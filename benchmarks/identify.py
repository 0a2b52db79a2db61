"""Time and peak memory of `dcsblocks identify` on a log, and on one with ten times the rows."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.signal import lfilter


def write_log(path: Path, rows: int) -> None:
    """Gain 0.8, lag 120 s, dead time 30 s at 1 s. The input steps every ten minutes and is never still."""
    random = np.random.default_rng(0)
    u = np.repeat(random.uniform(30, 60, rows // 600 + 1), 600)[:rows] + random.normal(0, 0.02, rows)
    pole = np.exp(-1 / 120)
    y = 65 + lfilter([0] * 31 + [0.8 * (1 - pole)], [1, -pole], u - u[0]) + random.normal(0, 0.05, rows)
    stamps = np.datetime64("2026-03-04T00:00:00") + np.arange(rows)
    with path.open("w") as file:
        file.write("Timestamp,OP,PV\n")
        file.writelines(f"{t},{a:.3f},{b:.3f}\n" for t, a, b in zip(stamps, u, y, strict=True))


def measure(rows: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        write_log(path := Path(folder, "log.csv"), rows)
        start = time.perf_counter()
        command = [sys.executable, "-m", "dcsblocks", "identify", str(path), "--json"]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
            assert process.stdout
            fit = json.load(process.stdout)
            usage = os.wait4(process.pid, 0)[2]
    seconds = usage.ru_utime + usage.ru_stime
    print(
        f"{rows:9,} rows: {seconds:.1f} s of CPU, {time.perf_counter() - start:.1f} s in all, "
        f"{usage.ru_maxrss / 1024:.0f} MiB; gain {fit['gain']}, lags {fit['lags']}, delay {fit['delay']}"
    )
    return seconds


if __name__ == "__main__":
    small, large = measure(100_000), measure(1_000_000)
    print(f"Ten times the rows take {large / small:.1f} times as long")
