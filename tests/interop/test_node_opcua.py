"""A real controller, driven by an OPC UA stack that shares no code with ours."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.interop.tools import require
from tests.support import BIN, free_port, run, serving

HERE = Path(__file__).parent
PASSWORD = "correct horse battery"
CONTROLLER = """
format: 1
scan: 50ms
opcua: {listen: "127.0.0.1:%d", anonymous: operator}
history: {interval: 20ms}
points:
  PT1: {type: NUMERIC, pv: 3, pveulo: 0, pveuhi: 6, eudesc: bar}
  PC1: {type: PID, pv: PT1.PV, ctlactn: REVERSE, k: 1.3, t1: 210s, mode: AUTO, sp: 3}
  TANK: {type: NUMERIC, pv: 50, pvhitp: 90, pvhipr: HIGH}
  DRIFT: {type: NUMERIC, pv: 0}
  LOGGED: {type: NUMERIC, pv: 0}
  LINKED: {type: NUMERIC, pv: 0}
"""
ALARM, REFRESH_START, REFRESH_END = 2915, 2787, 2788


@pytest.fixture(scope="module")
def play(tmp_path_factory):
    require(shutil.which("node") and (HERE / "node_modules/node-opcua-client").is_dir(), "node-opcua")
    folder, port = tmp_path_factory.mktemp("node"), free_port()
    (file := folder / "controller.yaml").write_text(CONTROLLER % port)
    (state := folder / "state").mkdir(0o700)

    def play(scene, *arguments):
        done = subprocess.run(
            ["node", HERE / "client.js", scene, f"opc.tcp://127.0.0.1:{port}", *arguments],
            env=os.environ | {"XDG_CONFIG_HOME": str(folder), "HOME": str(folder), "PASSWORD": PASSWORD},
            capture_output=True,
            text=True,
            timeout=120,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return json.loads(done.stdout.splitlines()[-1])

    play.state = state
    added = run("dcsblocks", "user", "add", "ann", "--level", "supervisor", "--state", state, input=PASSWORD)
    assert added.returncode == 0, added.stderr
    with serving("dcsblocks", "run", file, "--state", state):
        yield play


def test_it_browses_reads_and_writes(play):
    seen = play("browse")
    assert {"PC1", "PT1", "SYSTEM"} <= set(seen.pop("points"))
    assert {"PV", "SP", "OP", "MODE", "K"} <= set(seen.pop("parameters"))
    assert seen == {
        "path": "ns=2;s=PC1.SP",
        "gain": 1.3,
        "range": [0, 6],
        "unit": "bar",
        "modes": ["MAN", "AUTO", "CAS"],
        "writes": ["Good", "BadOutOfRange", "BadInvalidState", "BadUserAccessDenied"],
        "sp": 4,
    }


def test_its_deadband_reports_slow_drift(play):
    assert play("subscribe") == {"all": [0, 4, 8, 12], "coarse": [0, 12]}


def test_it_refreshes_and_acknowledges_an_alarm(play):
    assert play("alarms") == {
        "statuses": ["Good"] * 4,
        "condition": "ns=2;s=TANK/PVHI",
        "severity": 700,
        "shown": [  # type, active, acknowledged, retained
            [ALARM, True, False, True],
            [REFRESH_START, None, None, None],
            [ALARM, True, False, True],
            [REFRESH_END, None, None, None],
            [ALARM, True, True, True],
            [ALARM, False, True, False],
        ],
    }


def test_it_reads_history(play):
    assert play("history") == {"values": [10, 20, 30], "page": [2, True]}


def test_its_subscription_recovers_from_a_dropped_link(play):
    assert play("drop") == [0, 1, 2]


def test_it_logs_in_over_an_encrypted_channel_and_gains_a_supervisors_rights(play):
    policies = "Basic256Sha256", "Aes128_Sha256_RsaOaep", "Aes256_Sha256_RsaPss"
    assert play("login", BIN / "dcsblocks", play.state, *policies) == dict.fromkeys(policies, "Good")
