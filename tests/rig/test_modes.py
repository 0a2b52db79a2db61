import asyncio
import re

import numpy as np
import pytest
from asyncua import Server, ua

from dcsblocks import BadInput
from plantsim import Scenario
from plantsim.rig.exports import write_csv
from tests.support import free_port, serving

EVERYTHING = """
duration: 150s
steps:
  - {at: 0, plant: {y.noise: 0.002, seed: 4, watchdog: 4s, u.fail: 30}}
  - {at: 2s, write: {PC1.SP: 3.3}}
  - {at: 15s, plant: {load: {sine: 3, period: 40s}, y.u.delay: 3.5s}}
  - {at: 20s, plant: {y.bad: true}}
  - {at: 25s, plant: {y.bad: false, u.lag: 2s}}
  - {at: 40s, plant: {link: down}}
  - {at: 50s, plant: {link: up}}
  - {at: 70s, plant: {link: silent}}
  - {at: 80s, plant: {link: up}}
  - {at: 100s, plant: {link: exceptions}}
  - {at: 103s, plant: {link: slow, link.delay: 10ms}}
  - {at: 110s, plant: {link.delay: 400ms}}
  - {at: 115s, plant: {link: up}}
record: [PC1.PV, PC1.OP, PC1.MODE, FV1.READBACK, SYSTEM.PLANT_ONLINE, plant.y, plant.u, plant.load]
"""
STEP = """
duration: 150s
steps:
  - {at: 10s, write: {PC1.SP: 3.3}}
  - {at: 20s, refused: {PC1.OP: 10}}
  - {at: 30s, plant: {load: -2}}
expect:
  - {signal: plant.y, from: 100s, within: [3.28, 3.32]}
  - {signal: PC1.MODE, equals: AUTO}
  - {signal: FV1.OP, from: 100s, within: [46.5, 47.5]}
"""
COUNTS = "datatype: int16, order: BADC, rawlo: 0, rawhi: 27648"


@pytest.mark.parametrize("opcua", [False, True], ids=["modbus", "opcua"])
def test_virtual_and_lockstep_give_the_same_csv(scenario, tmp_path, opcua):
    controller = {"timeout: 2s": "timeout: 200ms"} | ({} if opcua else {"pveuhi: 6": f"pveuhi: 6, {COUNTS}"})
    loop = Scenario.from_file(scenario(EVERYTHING, controller, {"unit: bar": COUNTS}, opcua))
    for mode in ("virtual", "lockstep"):
        write_csv(result := loop.run(mode), tmp_path / mode)
    assert (tmp_path / "virtual").read_text().splitlines() == (tmp_path / "lockstep").read_text().splitlines()
    assert np.isnan(result["PC1.PV"][[22, 45, 75, 101, 113]]).all()
    assert result["FV1.READBACK"][51] == 30


def test_a_live_run_passes_the_same_expectations_and_leaves_the_file_alone(scenario, tmp_path):
    loop = Scenario.from_file(scenario(STEP, {"timeout: 2s": "timeout: 10s"}))
    deployed = (tmp_path / "controller.yaml").read_text()
    assert loop.run().passed
    result = loop.run("live", speed=25)
    assert result.failures == []
    assert len(result.outcomes) == 4
    assert (tmp_path / "controller.yaml").read_text() == deployed


def test_a_live_run_redirects_a_device_in_an_included_file(scenario, tmp_path):
    path = scenario("duration: 5s\nexpect: [{signal: SYSTEM.PLANT_ONLINE, reaches: true}]")
    (tmp_path / "controller.yaml").rename(tmp_path / "io.yaml")
    text = (tmp_path / "io.yaml").read_text()
    (tmp_path / "io.yaml").write_text(re.sub(r"(?m)^(scan|name|opcua):.*", "", text))
    (tmp_path / "controller.yaml").write_text("format: 1\nscan: 1s\ninclude: io.yaml")
    assert Scenario.from_file(path).run("live", speed=5).failures == []


async def test_another_maker_s_controller_is_tested_by_node_id(scenario, tmp_path):
    path = scenario("""
duration: 40s
steps:
  - {at: 10s, write: {"ns=2;s=Loop.Speed": 7}, plant: {load: 10}}
  - {at: 12s, refused: {"ns=2;i=5": false}}
expect:
  - {signal: "ns=2;s=Loop.Speed", from: 20s, equals: 7}
  - {signal: "ns=2;i=5", equals: true}
  - {signal: plant.y, reaches: 3.3}
""")
    path.write_text(path.read_text().replace("controller: controller.yaml\n", ""))
    server, url = Server(), f"opc.tcp://127.0.0.1:{free_port()}"
    await server.init()
    server.set_endpoint(url)
    speed = await server.nodes.objects.add_variable("ns=2;s=Loop.Speed", "2:Speed", 0, ua.VariantType.Int16)
    await speed.set_writable()
    await server.nodes.objects.add_variable("ns=2;i=5", "2:Running", True)
    options = "--modbus", "127.0.0.1:0", "--opcua", "127.0.0.1:0", "--speed", 20
    with serving("plantsim", "run", tmp_path / "plant.yaml", *options) as plant:
        plant_url = next(word for word in plant.output().split() if word.startswith("opc.tcp"))

        def attach():
            return Scenario.from_file(path).run("live", speed=20, url=url, plant_url=plant_url)

        async with server:
            result = await asyncio.to_thread(attach)
            assert (result.failures, len(result.outcomes), await speed.read_value()) == ([], 4, 7)
            path.write_text(path.read_text().replace("i=5", "i=6"))
            with pytest.raises(BadInput, match="the controller has no variable ns=2;i=6"):
                await asyncio.to_thread(attach)
