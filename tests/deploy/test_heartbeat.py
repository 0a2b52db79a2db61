import json

from benchmarks.campaign.rig import Rig


async def test_a_heartbeat_toggles_at_the_device(tmp_path):
    def counts():
        written = [json.loads(line)[1] for line in rig.record.read_text().split("\n")[:-1]]
        return [values["u4"] for values in written if "u4" in values]

    rig = Rig(tmp_path)
    rig.edit("V4: {type: AO,", "V4: {type: HEARTBEAT, datatype: float32,")
    rig.edit('"holding:6", mode: MAN', '"holding:6"')
    async with rig.running(tmpfs=False):
        await rig.until(lambda: len(counts()) >= 20, "twenty beats")
    assert set(counts()) == {0, 1}
