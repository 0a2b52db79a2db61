import json

import pytest

from benchmarks.campaign.rig import Rig

ONLY_0_AND_1 = pytest.mark.xfail(reason="the driver sends a digital channel as 0 or 1", strict=True)


@pytest.mark.parametrize("modulus", [2, pytest.param(3, marks=ONLY_0_AND_1)])
async def test_a_heartbeat_counts_at_the_device(tmp_path, modulus):
    def counts():
        written = [json.loads(line)[1] for line in rig.record.read_text().split("\n")[:-1]]
        return [values["u4"] for values in written if "u4" in values]

    rig = Rig(tmp_path)
    rig.edit("V4: {type: AO,", f"V4: {{type: HEARTBEAT, modulus: {modulus}, datatype: float32,")
    rig.edit('"holding:6", mode: MAN', '"holding:6"')
    async with rig.running(tmpfs=False):
        await rig.until(lambda: len(counts()) >= 20, "twenty beats")
    assert set(counts()) == set(range(modulus))
