"""The short fault campaign, and proof that its counters can fail."""

import json
import shutil
import signal

from asyncua import Client

from benchmarks.campaign.rig import Rig
from benchmarks.campaign.valves import Valves
from benchmarks.faults import FAULTS, campaign, endure


async def test_no_fault_loses_an_acknowledged_write_or_bumps_a_valve(tmp_path):
    operators = await campaign(tmp_path, len(FAULTS), rigs=3, seed=1)
    assert sum(operator.counts["faults"] for operator in operators) == len(FAULTS)
    for operator in operators:
        assert (operator.lost, operator.valves.bumps) == ([], []), operator.rig.log()
        assert "Traceback" not in operator.rig.log()


async def test_a_controller_that_forgets_its_state_and_shuts_a_valve_is_caught(tmp_path):
    async def sabotage(operator, chance):
        await rig.until(lambda: operator.promises["C2.K"].value != 1, "a change of tuning")
        await rig.end(signal.SIGTERM)
        shutil.rmtree(rig.state)
        rig.start()

    rig = Rig(tmp_path)
    rig.edit('"holding:6"', '"holding:6", stopop: 0')
    # The full disk comes first to try its other form, for machines that may not mount.
    operator = await endure(rig, [("fill disk", FAULTS["fill disk"]), ("sabotage", sabotage)], 1, tmpfs=False)
    assert operator.counts["acknowledged under the alarm"]
    assert any(line.startswith("C2.K is 1,") for line in operator.lost)
    assert [line.partition(" at ")[0] for line in operator.valves.bumps] == ["u4 went from 22.000 to 0.000"]


def test_a_return_to_an_older_request_is_a_bump_though_it_lasts_one_write(tmp_path):
    (record := tmp_path / "record").touch()
    valves = Valves(record)
    for value in (30, 40):
        valves.ask("u3", value)
    record.write_text("".join(json.dumps([t, {"u3": u}]) + "\n" for t, u in enumerate([61, 40, 30, 30.1])))
    valves.catch_up()
    assert valves.bumps == ["u3 went from 40.000 to 30.000 at 2.00"]


async def test_a_stored_op_does_not_undo_a_move_that_the_field_made_during_the_outage(tmp_path):
    def heard():
        valves.catch_up()
        return valves.values

    rig = Rig(tmp_path)
    rig.edit("scan: 100ms", "scan: 100ms\nrestart: {checkpoint: 1h}")  # so that the write is replayed
    valves = Valves(rig.record)
    async with rig.running(tmpfs=False):
        await rig.until(lambda: (rig.state / "checkpoint").exists() and heard() > 40, "control")
        async with Client(f"opc.tcp://{rig.gateway}", timeout=30) as hmi:
            await hmi.get_node("ns=2;s=V3.OP").write_value(30.0)
        await rig.until(lambda: heard() and valves.position["u3"] == 30, "the write")
        await rig.end()
        async with Client(f"opc.tcp://{rig.opcua}", timeout=30) as plant:
            await plant.get_node("ns=2;s=u3.true").write_value(5.0)
        before = heard()
        rig.start()
        await rig.until(lambda: heard() > before + 80, "control")
    assert valves.position["u3"] == 5


async def test_an_op_is_not_repeated_over_a_later_one_that_a_full_disk_could_not_store(tmp_path):
    async def move(value):
        async with Client(f"opc.tcp://{rig.gateway}", timeout=30) as hmi:
            await hmi.get_node("ns=2;s=V3.OP").write_value(value)
        await rig.until(lambda: valves.catch_up() or valves.position["u3"] == value, "the write")

    rig = Rig(tmp_path)
    rig.edit("scan: 100ms", "scan: 100ms\nrestart: {checkpoint: 1h}")
    valves = Valves(rig.record)
    async with rig.running(tmpfs=False):
        await rig.until(lambda: valves.catch_up() or valves.values > 40, "control")
        await rig.until((rig.state / "checkpoint").exists, "a checkpoint")
        await move(30.0)
        rig.fill_disk()
        await move(61.0)  # back to where it was
        await rig.end()
        rig.start()
        await rig.until(lambda: "V3.OP" in rig.log(), "a verdict")
    assert "V3.OP was written as 30, but the field came back with it at 61" in rig.log()
