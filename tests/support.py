"""Ports, processes and waiting, for tests that use real parts."""

import contextlib
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).parent.parent
BIN = Path(sys.executable).parent


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, timeout=30):
    """Poll until the condition gives something true, and return that."""
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        assert time.monotonic() < deadline, f"still not true after {timeout} s"
        time.sleep(0.02)
    return result


def run(command, *arguments, **options):
    """Run dcsblocks or plantsim to its end."""
    return subprocess.run([BIN / command, *map(str, arguments)], capture_output=True, text=True, **options)


@contextlib.contextmanager
def serving(command, *arguments, **options):
    """Run dcsblocks or plantsim from its `ready` line to the block's end. `.output()` gives all it printed."""
    with tempfile.NamedTemporaryFile() as log:
        process = subprocess.Popen([BIN / command, *map(str, arguments)], stdout=log, stderr=log, **options)
        process.output = Path(log.name).read_text
        try:
            wait_for(lambda: "\nready" in "\n" + process.output() or process.poll() is not None, 240)
            assert process.poll() is None, process.output()
            yield process
        finally:
            process.terminate()
            try:
                process.wait(20)
            finally:
                process.kill()
