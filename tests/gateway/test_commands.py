import asyncio
import json

import pytest
from click.testing import CliRunner

from dcsblocks.cli.read import read
from dcsblocks.cli.support import Commands
from dcsblocks.cli.write import write
from tests.support import free_port


async def run(url, line):
    group = Commands(commands=[read, write])
    return await asyncio.to_thread(
        CliRunner().invoke, group, [*line.split(), "--url", url], catch_exceptions=False
    )


async def test_read_gives_values_units_and_names(rig):
    result = await run(rig.gateway.url, "read pt1.pv PC1.Mode pc1.pv --json")
    assert json.loads(result.stdout) == {
        "PT1.PV": {"value": 3.0, "unit": "bar", "status": "Good"},
        "PC1.MODE": {"value": "AUTO", "unit": "", "status": "Good"},
        "PC1.PV": {"value": None, "unit": "bar", "status": "Bad"},
    }
    result = await run(rig.gateway.url, "read pc1.t1 pc1.pvhitp")
    assert result.stdout == "PC1.T1      3.5 min\nPC1.PVHITP  off\n"


async def test_write_takes_values_as_people_type_them(rig):
    for name, text, expected in [
        ("n1.pv", "-2.5e1", -25),
        ("pc1.mode", "man", 0),
        ("pc1.op", "40%", 40),
        ("pc1.t1", "90s", 1.5),
        ("pc1.redtag", "on", True),
    ]:
        result = await run(rig.gateway.url, f"write {name} {text}")
        assert (result.exit_code, result.output, rig.get(name)) == (0, "", expected)


async def test_mistakes_end_with_2_and_refusals_with_1(rig):
    for line, status, message in [
        ("write PC1.T1 3.5", 2, "needs a unit"),
        ("write PC1.MODE ATUO", 2, "did you mean AUTO"),
        ("write PC1.SP high", 2, "not a number"),
        ("write PC1.SPP 1", 2, "did you mean SP"),
        ("read PC1.SP PC11.SP", 2, "did you mean PC1"),
        ("read PC1", 2, "not TAG.PARAM"),
        ("write PC1.OP 5", 1, "MAN"),
        ("write PC1.CTLACTN direct", 1, "needs the engineer level"),
    ]:
        result = await run(rig.gateway.url, line)
        assert (result.exit_code, result.stdout) == (status, ""), line
        assert message in result.stderr


@pytest.mark.parametrize(
    ("scheme", "status", "message"), [("opc.tcp", 1, "no controller"), ("http", 2, "not a URL")]
)
async def test_a_wrong_address_is_explained(scheme, status, message):
    result = await run(f"{scheme}://127.0.0.1:{free_port()}", "read PC1.SP")
    assert result.exit_code == status and message in result.stderr
