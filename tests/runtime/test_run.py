"""`dcsblocks run` and `plantsim run` as separate processes, watched through OPC UA."""

import os
import signal
import socket
import time
from pathlib import Path

import pytest

from dcsblocks.client import connect
from dcsblocks.demo.panel import Panel
from dcsblocks.demo.script import Script
from tests.support import alive, children, run, serving, wait_for, worker


@pytest.mark.parametrize("driver", ["modbus", "opcua"])
def test_the_header_settles_on_a_written_set_point(site, driver):
    if driver == "opcua":
        site.use_opcua_driver()
    # Valves and flow loops this slow stay stable when a busy machine delays the traffic.
    site.edit("t1: 5s", "t1: 30s")
    with (
        site.plant(200),
        site.controller(speed=200),
        site.client() as hmi,
        site.client(site.plant_url) as plant,
    ):
        wait_for(lambda: hmi["PC106.NOTCTL"] is False)
        hmi["PC106.SP"] = 3.2
        # At rest 0.2 bar takes 0.2/0.018 % more LPG.
        wait_for(lambda: abs(plant["pressure"] - 3.2) < 0.005 and abs(plant["lpg_valve"] - 51.11) < 0.3, 120)


def test_a_plant_that_starts_late_dies_and_returns_gives_bad_values_and_no_bump(site):
    with site.controller(speed=20) as controller, site.client() as hmi:
        assert (hmi["PT106.PV"], hmi["SYSTEM.PLANT_ONLINE"], hmi["PC106.INITMAN"]) == (None, False, True)
        with site.plant(20) as process:
            wait_for(lambda: hmi["PC106.NOTCTL"] is False)
            hmi["PC106.SP"] = 3.1
            wait_for(lambda: hmi["FV102.OP"] > 45)
            process.kill()
            wait_for(lambda: hmi["PT106.PV"] is None and hmi["FV102.INITMAN"])
            held, scans = hmi.together("FV102.OP", "SYSTEM.SCANS")
            wait_for(lambda: hmi["SYSTEM.SCANS"] > scans + 10)
            assert hmi["FV102.OP"] == held
            hmi["PC106.SP"] = 3.0
        with site.plant(20), site.client(site.plant_url) as plant:  # its valve is back at 40
            valve = []
            wait_for(lambda: valve.append(plant["lpg_valve"]) or hmi["PC106.NOTCTL"] is False)
            scans = hmi["SYSTEM.SCANS"]
            wait_for(lambda: valve.append(plant["lpg_valve"]) or hmi["SYSTEM.SCANS"] > scans + 40)
            assert valve == pytest.approx([40] * len(valve), abs=1e-4)
            assert hmi["PT106.PV"] == pytest.approx(3)
        assert "Traceback" not in controller.output()


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_stopping_leaves_no_process_and_no_shared_memory(site, how):
    before = set(Path("/dev/shm").iterdir())
    with site.controller() as controller:
        workers = children(controller)
        assert len(workers) == 3
        mapped = Path(f"/proc/{worker(controller, 'scan')}/maps").read_text()
        controller.send_signal(how)
        assert controller.wait(20) == (-how if how == signal.SIGKILL else 0)
        wait_for(lambda: not any(map(alive, workers)), 20 if how == signal.SIGKILL else 0)
        assert "Traceback" not in controller.output()
    assert not [path for path in set(Path("/dev/shm").iterdir()) - before if str(path) in mapped]


def test_a_paused_scan_shows_bad_then_counts_overruns_and_makes_up_nothing(site):
    with site.controller(speed=10) as controller, site.client() as hmi:
        began, first = time.monotonic(), sum(hmi.together("SYSTEM.SCANS", "SYSTEM.OVERRUNS"))
        asked = time.monotonic() - began
        os.kill(scan := worker(controller, "scan"), signal.SIGSTOP)
        try:
            wait_for(lambda: hmi["PC106.SP"] is None)
        finally:
            os.kill(scan, signal.SIGCONT)
        wait_for(lambda: hmi["PC106.SP"] == 3)
        low = time.monotonic() - began - asked
        scans, overruns = hmi.together("SYSTEM.SCANS", "SYSTEM.OVERRUNS")
        assert overruns >= 9
        assert low * 10 - 3 <= scans + overruns - first <= (time.monotonic() - began) * 10 + 3


def test_setting_the_system_clock_back_an_hour_has_no_effect_on_control(site, tmp_path, monkeypatch):
    # Every Python process of the controller loads this, and sees the clock go back once the file exists.
    (tmp_path / "sitecustomize.py").write_text(
        f"import os, time\nreal = time.time\ntime.time = lambda: real() - 3600 * os.path.exists('{tmp_path}/back')"
    )
    monkeypatch.setenv("PYTHONPATH", f"{tmp_path}:{os.environ.get('PYTHONPATH', '')}")
    site.edit("points:\n", "points:\n  T: {type: TOTALIZR, input: 1, timebase: 1s}\n")
    with site.controller(speed=10), site.client() as hmi:
        node = hmi.client.get_node("ns=2;s=T.PV")
        before = node.read_data_value()
        (tmp_path / "back").touch()
        wait_for(lambda: hmi["T.PV"] > before.Value.Value + 10)
        assert node.read_data_value().SourceTimestamp < before.SourceTimestamp
        total, scans = hmi.together("T.PV", "SYSTEM.SCANS")
        assert total == pytest.approx(scans)


def test_a_dead_gateway_is_restarted_while_control_goes_on(site):
    with site.controller(speed=10) as controller:
        assert run("dcsblocks", "write", "PC106.SP", "3.1", "--url", site.url).returncode == 0
        scan = worker(controller, "scan")
        os.kill(worker(controller, "gateway"), signal.SIGKILL)
        wait_for(lambda: "3.1 bar" in run("dcsblocks", "read", "PC106.SP", "--url", site.url).stdout, 60)
        assert worker(controller, "scan") == scan


@pytest.mark.parametrize("command", ["run", "demo"])
def test_a_port_in_use_gets_a_clear_message(site, command):
    with socket.create_server(("127.0.0.1", int(site.gateway.split(":")[1]))):
        result = run("dcsblocks", command, site.file if command == "run" else site.folder)
    output = result.stdout + result.stderr
    assert (result.returncode, "Traceback" in output) == (2, False)
    assert site.gateway in output
    assert "in use" in output


def test_the_demo_shows_the_loops_and_disturbs_the_plant(site):
    with serving("dcsblocks", "demo", site.folder) as demo:
        wait_for(lambda: "demand goes to 74" in demo.output() and "PT106 PV 2.9" in demo.output(), 60)
        assert f"ready {site.url}" in demo.output()
        assert "PC106 PV 3.000 bar SP 3.000 bar OP 40.000 %" in demo.output()
        services = children(demo)
        demo.send_signal(signal.SIGINT)
        assert demo.wait(30) == 0
        assert not any(map(alive, services))
        assert "Traceback" not in demo.output()


async def test_the_demo_disturbs_a_plant_whose_link_is_down(site):
    script = Script.model_validate({"disturb": {"demand": [74], "lpg_gain": [0.9]}})
    with site.plant(1), site.client(site.plant_url) as plant:
        plant["link"] = "down"
        async with connect(site.plant_url) as field:
            await Panel(field, script, 1, []).disturb(script.first)
        assert (plant["demand.true"], plant["lpg_gain"]) == (74, 0.9)
