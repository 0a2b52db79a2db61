import os
import shutil
import subprocess

import pytest

from dcsblocks.engine.running import Realtime
from tests.deploy.hosts import COMPOSE
from tests.support import BIN, ROOT

UNIT = (ROOT / "deploy" / "dcsblocks.service").read_text()


@pytest.mark.skipif(not shutil.which("systemd-analyze") and not os.environ.get("CI"), reason="needs systemd")
def test_systemd_has_no_remark_on_the_unit_and_would_have_on_a_mistake(tmp_path):
    def remarks(text):
        (unit := tmp_path / "dcsblocks.service").write_text(text.replace("/opt/dcsblocks/bin", str(BIN)))
        done = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
        return done.returncode, [line for line in done.stderr.splitlines() if unit.name in line]

    assert remarks(UNIT) == (0, [])
    assert remarks(UNIT.replace("WatchdogSec", "WatchdogTime"))[1]


def test_the_unit_and_the_container_allow_the_default_priority():
    assert f"\nLimitRTPRIO={Realtime().priority}\n" in UNIT
    assert COMPOSE["services"]["controller"]["ulimits"]["rtprio"] == Realtime().priority
