"""`python -m tests.upgrade.record NAME` keeps what the installed version stores, for later versions to open."""

import os
import shutil
import sys
import tarfile
import tempfile
from pathlib import Path

from tests.gateway.test_every_parameter import POINTS
from tests.support import ROOT, free_port, run, serving, wait_for

ARCHIVES = Path(__file__).with_name("stored")
LOGIN = os.environ | {"DCSBLOCKS_PASSWORD": "only for this test"}
WRITES = {"CPID.K": 3.25, "CPID.GAP": 1.5, "CSMITH.MGAIN": 1.25, "N.PVHITP": 0.5, "AM.B": 7}
LOADED = "    ONLINE: {type: NUMERIC, pv: 42}\n"


def command(*arguments, url=None):
    login = ("--url", url, "--user", "eve") if url else ()
    result = run("dcsblocks", *arguments, *login, env=LOGIN)
    assert result.returncode == 0, result.stderr
    return result.stdout


def operate(site):
    """Every block type, with a user, tuning, an alarm and an online change."""
    address = f"127.0.0.1:{free_port()}"
    url, file, changed = f"opc.tcp://{address}", site / "controller.yaml", site / "changed.yaml"
    file.write_text(f'format: 1\nscan: 100ms\nopcua: {{listen: "{address}"}}\npoints:\n{POINTS}')
    changed.write_text(file.read_text() + LOADED)
    command("user", "add", "eve", "--level", "engineer", "--controller", file)
    with serving("dcsblocks", "run", file):
        for name, value in WRITES.items():
            command("write", name, value, url=url)
        command("load", changed, url=url)
        wait_for(lambda: "N/PVHI" in command("journal", "--kind", "alarm", url=url))


def main(name):
    with tempfile.TemporaryDirectory() as folder:
        operate(site := Path(folder))
        shutil.copytree(ROOT / "configs", site / "configs")
        with tarfile.open(ARCHIVES / f"{name}.tar.xz", "w:xz", format=tarfile.USTAR_FORMAT) as archive:
            for path in sorted(site.rglob("*")):
                # Keys stay out of the repository. A controller that has none makes new ones.
                if path.is_file() and not path.name.startswith("server."):
                    archive.add(path, path.relative_to(site), filter=_anonymous)


def _anonymous(entry):
    entry.uid, entry.gid, entry.uname, entry.gname = 0, 0, "", ""
    return entry


if __name__ == "__main__":
    main(sys.argv[1])
