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


def children(process):
    """The command lines of a process's children, by process id."""
    found = {}
    for entry in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            if int((entry / "stat").read_text().rpartition(")")[2].split()[1]) == process.pid:
                found[int(entry.name)] = (entry / "cmdline").read_text().split("\0")
    return found


def worker(process, role):
    return next((pid for pid, words in children(process).items() if role in words), None)


def alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False
