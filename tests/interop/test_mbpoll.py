"""plantsim's Modbus side, as libmodbus sees it."""

import re
import shutil
import subprocess

import pytest

from tests.interop.tools import require
from tests.support import free_port, serving, wait_for

PLANT = """
format: 1
model: transfer_matrix
inputs:  {u: {value: 40, range: [0, 100]}}
outputs: {y: {value: 3, range: [0, 6]}}
elements: [{from: u, to: y, gain: 0.05, lags: [1s]}]
"""
HOLDING, INPUT = "4", "3"


@pytest.fixture
def mbpoll(tmp_path):
    require(shutil.which("mbpoll"), "mbpoll")
    (file := tmp_path / "plant.yaml").write_text(PLANT)
    port = free_port()

    def mbpoll(table, address, *values, count=1):
        """The values read, or the error. -B is big-endian words, and -0 addresses from zero."""
        options = ["-1", "-0", "-B", "-o", "10", "-p", port, "-t", table, "-r", address]
        words = ["mbpoll", *options, *([] if values else ["-c", count]), "127.0.0.1", *values]
        done = subprocess.run(list(map(str, words)), capture_output=True, text=True, timeout=60)
        return done.stderr if done.returncode else re.findall(r"^\[\d+\]:\s+(\S+)", done.stdout, re.MULTILINE)

    ports = "--modbus", f"127.0.0.1:{port}", "--opcua", f"127.0.0.1:{free_port()}"
    with serving("plantsim", "run", file, *ports, "--speed", 50):
        yield mbpoll


def test_it_reads_floats_moves_the_plant_and_is_refused_outside_the_map(mbpoll):
    assert mbpoll(f"{HOLDING}:float", 0) == ["40"]
    assert mbpoll(f"{INPUT}:hex", 0, count=2) == ["0x4040", "0x0000"]  # 3 in IEEE 754
    assert mbpoll(f"{HOLDING}:float", 0, 60) == []
    wait_for(lambda: float(mbpoll(f"{INPUT}:float", 0)[0]) == pytest.approx(3 + 0.05 * 20, abs=1e-4))
    assert "Illegal data address" in mbpoll(INPUT, 5000)
