import json

from benchmarks.campaign.rig import Rig


async def test_a_heartbeat_counts_at_the_device(tmp_path):
    def counts():
        lines = rig.record.read_text().split("\n")[:-1]
        return {json.loads(line)[1].get("u4") for line in lines} - {None}

    rig = Rig(tmp_path)
    rig.edit("V4: {type: AO,", "V4: {type: HEARTBEAT, modulus: 3, datatype: float32,")
    rig.edit('"holding:6", mode: MAN', '"holding:6"')
    async with rig.running(tmpfs=False):
        await rig.until(lambda: len(counts()) >= 3, "a whole cycle")
    assert counts() == {0, 1, 2}
