import os
import signal

from dcsblocks.runtime.health import ask
from tests.support import run, serving, wait_for, worker

FILE = """
format: 1
scan: 100ms
opcua: {listen: "127.0.0.1:0", anonymous: none}
points: {V1: {type: AO}}
"""


def test_health_needs_no_login_and_fails_while_the_scan_is_stopped(tmp_path):
    def health():
        done = run("dcsblocks", "health", cwd=tmp_path)
        return done.returncode, done.stdout + done.stderr

    (file := tmp_path / "controller.yaml").write_text(FILE)
    state = tmp_path / "controller.state"
    with serving("dcsblocks", "run", file) as controller:
        wait_for(lambda: health() == (0, "scanning\n"))
        os.kill(worker(controller, "scan"), signal.SIGSTOP)
        wait_for(lambda: ask(state) == "the scan is stopped")
        wait_for(lambda: ask(state) == "scanning", 120)
        controller.send_signal(signal.SIGSTOP)
        hung = health()
        controller.send_signal(signal.SIGCONT)
        assert hung == (1, "Error: the controller does not answer\n")
        assert "Traceback" not in controller.output()
    assert health() == (1, f"Error: no controller is running on {state}\n")
