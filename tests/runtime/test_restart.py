"""Warm restart and supervision, on real processes. The plant is the witness."""

import json
import os
import signal
import socket
import urllib.request

import pytest

from tests.support import alive, children, free_port, run, wait_for, worker


def kill(controller):
    workers = children(controller)
    controller.kill()
    controller.wait()
    wait_for(lambda: not any(map(alive, workers)))


def scans(hmi, count):
    first = wait_for(lambda: hmi["SYSTEM.SCANS"])
    wait_for(lambda: (hmi["SYSTEM.SCANS"] or 0) > first + count)


def test_answered_writes_survive_a_kill_and_damage_and_yield_only_to_an_edit_of_the_file(site):
    state, names = site.folder / "controller.state", ("PRC106.SP", "PC106.K", "PC106.T1", "FRC114.MODE")
    with site.controller(speed=10) as controller, site.client() as hmi:
        wait_for((state / "checkpoint.previous").exists)
        assert "another controller" in run("dcsblocks", "run", site.file).stderr
        for name, value in zip(names, (3.25, 4.0, 2.5, 0), strict=True):
            hmi[name] = value
        kill(controller)
    (state / "checkpoint").write_bytes((state / "checkpoint").read_bytes()[:-9])
    site.edit("t1: 3min", "t1: 7min")
    with site.controller(speed=10) as controller, site.client() as hmi:
        assert hmi.together(*names, "PC106.MODE", "SYSTEM.DAMAGEDFL") == [3.25, 4, 7, 0, 1, True]
        assert "checkpoint is damaged" in controller.output()
        assert list(state.glob("checkpoint.damaged-*"))
        kill(controller)
    for path in (state / "checkpoint", state / "checkpoint.previous"):
        path.write_bytes(b"")
    with site.controller(speed=10), site.client() as hmi:
        assert hmi.together(*names) == [3.25, 4, 7, 0]
    site.edit("scan: 1s", "scan: 1s\nrestart: {warm: 0}")
    with site.controller(speed=10), site.client() as hmi:
        assert hmi.together("PC106.MODE", "PC106.K", "FV102.MODE") == [0, 4, 2]
    with site.controller("--cold", speed=10), site.client() as hmi:
        assert hmi.together(*names, "PC106.MODE") == [3, 5, 7, 1, 1]


def test_a_dead_or_hung_worker_is_replaced_with_no_bump_and_no_write_lost(site):
    with site.plant(10), site.controller(speed=10) as controller, site.client(site.plant_url) as plant:
        with site.client() as hmi:
            hmi["FV114.MODE"] = 0
        faults = [(role, how) for role in ("scan", "field") for how in (signal.SIGKILL, signal.SIGSTOP)]
        for number, (role, how) in enumerate([*faults, ("gateway", signal.SIGSTOP)], 1):
            with site.client() as hmi:
                wait_for(lambda: hmi["FV114.INITMAN"] is False)
                pid = worker(controller, role)
                if role == "field":  # so that the write is answered and cannot be delivered
                    os.kill(pid, signal.SIGSTOP)
                hmi["FV114.OP"] = 10 + number / 20
            os.kill(pid, how)
            wait_for(lambda: not alive(pid) and answers(site), 60)  # noqa: B023
            with site.client() as hmi:
                wait_for(lambda: hmi["PC106.NOTCTL"] is False and hmi["SYSTEM.RESTARTS"] == number)  # noqa: B023
                wait_for(lambda: plant["ng_valve"] == pytest.approx(10 + number / 20))  # noqa: B023
                assert plant["lpg_valve"] == pytest.approx(40, abs=0.5)
        assert "Traceback" not in controller.output()


def answers(site):
    return run("dcsblocks", "read", "SYSTEM.SCANS", "--url", site.url).returncode == 0


def test_a_disk_that_fails_or_stalls_raises_an_alarm_and_the_write_is_stored_later(site):
    changes = site.folder / "controller.state" / "changes"
    with site.controller(speed=10) as controller, site.client() as hmi:
        for value, spoil in [(3.1, changes.mkdir), (3.2, lambda: os.mkfifo(changes))]:
            wait_for(changes.is_file)
            changes.unlink()
            spoil()
            hmi["PC106.SP"] = value
            assert hmi.together("PC106.SP", "SYSTEM.RETAINFL") == [value, True]
            scans(hmi, 3)
            changes.rmdir() if changes.is_dir() else changes.read_bytes()
            wait_for(lambda: hmi["SYSTEM.RETAINFL"] is False)
        kill(controller)
    with site.controller(speed=10), site.client() as hmi:
        assert hmi["PC106.SP"] == 3.2


def test_a_clean_stop_holds_outputs_or_sends_their_stop_values(site):
    site.edit("op: FRC114.OP}", "op: FRC114.OP, stopop: 0}")
    with site.plant(), site.client(site.plant_url) as plant:
        with site.controller(), site.client() as hmi:
            wait_for(lambda: hmi["FV114.INITMAN"] is False)
        assert plant.together("lpg_valve", "ng_valve") == [40, 0]


def test_a_clean_stop_neither_loses_an_op_nor_hides_a_stop_value_that_was_not_sent(site):
    site.edit("op: FRC114.OP}", "op: FRC114.OP, stopop: 0}")
    site.edit("scan: 1s", "scan: 1s\nrestart: {checkpoint: 100ms}")
    with site.plant(), site.client(site.plant_url) as plant:
        with site.controller(speed=0.1), site.client() as hmi:  # so that no scan follows the write
            hmi["FV102.MODE"], hmi["FV102.OP"] = 0, 55.0
        assert plant["lpg_valve"] == 55
        with site.controller(speed=10) as controller:
            with site.client() as hmi:
                wait_for(lambda: hmi["FV102.INITMAN"] is False)
                os.kill(worker(controller, "field"), signal.SIGSTOP)
                plant["link"], hmi["FV102.OP"] = "down", 70.0
                scans(hmi, 40)  # longer than a delivery takes
            controller.terminate()
            controller.wait(20)
            assert "did not show the stop value of FV114" in controller.output()
        plant["link"] = "up"
        assert plant["lpg_valve"] == 55
        with site.controller(speed=10):
            wait_for(lambda: plant["lpg_valve"] == 70)


def test_the_time_that_starting_takes_is_part_of_an_outage(site):
    site.edit("scan: 1s", "scan: 1s\nrestart: {warm: 8s}")
    site.edit("timeout: 1s", "timeout: 9s")
    with socket.socket() as device:
        device.bind(("127.0.0.1", int(site.modbus.partition(":")[2])))
        with site.controller():
            pass
        device.listen()  # and never answers, so the first scan waits for its timeout
        with site.controller() as controller, site.client() as hmi:
            assert (hmi["PC106.MODE"], "loops are in MAN after" in controller.output()) == (0, True)


def test_systemd_prometheus_and_a_log_collector_hear_of_the_controller(site, tmp_path, monkeypatch):
    site.edit("scan: 1s", f'scan: 1s\nmetrics: {{listen: "127.0.0.1:{(port := free_port())}"}}')
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(address := f"\0dcsblocks-test-{port}")
        systemd.settimeout(30)
        monkeypatch.setenv("NOTIFY_SOCKET", "@" + address[1:])
        monkeypatch.setenv("WATCHDOG_USEC", "2000000")
        with site.controller("--log", "json") as controller:
            assert [systemd.recv(99) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
            page = urllib.request.urlopen(f"http://127.0.0.1:{port}/metrics").read().decode()
            assert "dcsblocks_scanning 1.0" in page
            assert 'dcsblocks_device_online{device="plant"} 0.0' in page
            lines = [
                json.loads(line) for line in controller.output().splitlines() if not line.startswith("ready")
            ]
            assert any("SCHED_FIFO" in line["message"] for line in lines)
