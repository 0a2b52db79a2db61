"""`dcsblocks load` and `export` against a running controller."""

import subprocess
import sys

from tests.support import ROOT, children, run, wait_for


class Updates(list):
    def datachange_notification(self, node, value, data):
        self.append(value)


def test_a_change_is_shown_made_kept_and_undone_and_a_bad_file_changes_nothing(site):
    new = site.folder / "new.yaml"

    def load(*options, old=None, text=None):
        if old:
            new.write_text(site.file.read_text().replace(old, text))
        return run("dcsblocks", "load", *options, "--url", site.url)

    extra = '  FT407: {type: AI, device: plant, address: "input:6"}\n  NEW: {type: NUMERIC, pv: FT114.PV}\n  FQ407:'
    with site.plant(2), site.client(site.plant_url) as plant:
        with site.controller(speed=2) as controller, site.client() as hmi:
            gains, idle = Updates(), Updates()
            for updates, name in [(gains, "PC106.K"), (idle, "PC106.NOTCTL")]:
                subscription = hmi.client.create_subscription(20, updates)
                subscription.subscribe_data_change(hmi.client.get_node(f"ns=2;s={name}"))
            hmi["PRC106.K"] = 1.1

            result = load(new, old="k: 5", text="k: 5x")
            assert (result.returncode, "PC106.k: 5x is not a number" in result.stderr) == (2, True)
            result = load(new, old="scan: 1s", text="scan: 2s")
            assert (result.returncode, "cannot be changed online" in result.stderr) == (1, True)
            login = "server_certificate: a.der, user: a, password_file: a"
            device = f'devices:\n  other: {{driver: opcua, address: "{site.plant_url}", {login}}}'
            assert "login of device other cannot" in load(new, old="devices:", text=device).stderr
            assert "~ PC106.K: 5 -> 4" in load(new, "--dry-run", old="k: 5", text="k: 4").stdout
            assert hmi["SYSTEM.REVISION"] == 0

            assert load(new).returncode == 0
            wait_for(lambda: gains == [5, 4])
            assert "+ FT407 (AI)" in load(new, old="  FQ407:", text=extra).stdout
            wait_for(lambda: gains == [5, 4, 5])
            assert hmi.together("FT407.PV", "NEW.PV", "PRC106.K", "SYSTEM.OVERRUNS") == [0, 10, 1.1, 0]
            assert (idle, plant["lpg_valve"], len(children(controller))) == ([False], 40, 3)
            assert "k: 1.1" in run("dcsblocks", "export", "--url", site.url).stdout

        with site.controller(speed=2), site.client() as hmi:
            assert hmi["NEW.PV"] == 10
            assert "- NEW (NUMERIC)" in load("--rollback").stdout
            wait_for(lambda: hmi["PC106.K"] == 4)
            assert hmi["NEW.PV"] is None

        site.edit("anonymous: engineer", "anonymous: supervisor")
        with site.controller(speed=2) as controller, site.client() as hmi:
            assert hmi.together("PC106.K", "PRC106.K") == [5, 1.1]
            assert "has been edited, so it replaces new.yaml as loaded online" in controller.output()
            result = load(site.file)
            assert (result.returncode, "engineer" in result.stderr) == (1, True)


def test_changes_under_subscription_miss_no_scan_and_alter_no_untouched_loop():
    result = subprocess.run(
        [sys.executable, ROOT / "benchmarks" / "online.py", "3", "200ms"], capture_output=True, text=True
    )
    assert result.returncode == 0, result.stdout + result.stderr
    assert result.stdout.startswith("3 changes")
