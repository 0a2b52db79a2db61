import asyncio
import time

from dcsblocks.engine.build import build
from dcsblocks.engine.writes import Change
from dcsblocks.runtime import retention
from dcsblocks.runtime.generation import Generation
from dcsblocks.runtime.store.changes import ChangeFile, read_changes
from tests.bench import controller_text


async def test_each_of_a_steady_flow_of_writes_waits_only_for_its_own_turn_on_the_disk(tmp_path, monkeypatch):
    (path := tmp_path / "c.yaml").write_text(controller_text("A: {type: NUMERIC}\nB: {type: NUMERIC}"))
    generation, append = Generation(build(path), 1, tmp_path), ChangeFile.append
    monkeypatch.setattr(ChangeFile, "append", lambda *arguments: (time.sleep(0.01), append(*arguments)))
    monkeypatch.setattr(retention, "PATIENCE", 20)
    keeper = retention.Retention(tmp_path, [], lambda: generation)

    async def flow():
        while True:
            keeper.note(0, Change("B.PV", 0, 1), {}, 0)
            await asyncio.sleep(0)

    tasks = [asyncio.create_task(work) for work in (keeper.keep_changes(), flow())]
    for number in (1, 2, 3):
        keeper.note(number, Change("A.PV", 0, number), {}, 0)
        await keeper.stored()
        assert not generation.image.system.retain.fl
        assert number in [change.value for change in read_changes(tmp_path, []) if change.name == "A.PV"]
    for task in tasks:
        task.cancel()
