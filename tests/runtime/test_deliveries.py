"""A repeated OP must never undo, or hide the loss of, one that the operator wrote since."""

import asyncio
import math

import pytest

from dcsblocks.engine.build import build
from dcsblocks.engine.writes import Change
from dcsblocks.files.sources import Sources
from dcsblocks.runtime.deliveries import LOOK_EVERY, Deliveries
from dcsblocks.runtime.generation import Generation
from dcsblocks.runtime.retention import Retention
from dcsblocks.runtime.store.changes import Stored
from dcsblocks.runtime.store.moments import Moment


@pytest.fixture
def generation(tmp_path):
    """Its valve stays at 10, whatever is written."""
    (file := tmp_path / "c.yaml").write_text("format: 1\nscan: 1s\npoints: {V: {type: AO, op: 10}}")
    generation = Generation(build(Sources(file)), 1, tmp_path)
    generation.image.system.fresh_until = math.inf
    return generation


def written(value):
    return Stored(1, "V.OP", value, 10, [10], Moment.now())


async def test_an_op_written_while_an_older_one_is_repeated_is_watched_too(generation):
    repeated = asyncio.Queue()

    async def write(writes):
        repeated.put_nowait(value := writes.items[0][1])
        deliveries.watch(written(value))
        if value == 20:  # the operator's next write comes while this one waits for the disk
            deliveries.watch(written(30))

    deliveries = Deliveries(lambda: generation, write, asyncio.Lock())
    deliveries.watch(written(20))
    running = asyncio.create_task(deliveries.run())
    assert [await asyncio.wait_for(repeated.get(), 10) for _ in range(2)] == [20, 30]
    running.cancel()


async def test_an_op_is_not_repeated_behind_a_newer_one_that_the_scan_has_yet_to_apply(generation):
    repeated, turn = asyncio.Queue(), asyncio.Lock()
    deliveries = Deliveries(lambda: generation, lambda writes: repeated.put(writes.items[0][1]), turn)
    deliveries.watch(written(20))
    running = asyncio.create_task(deliveries.run())
    async with turn:
        for _ in range(3):
            await asyncio.sleep(LOOK_EVERY)
        deliveries.watch(written(30))
    assert await asyncio.wait_for(repeated.get(), 10) == 30
    running.cancel()


@pytest.mark.parametrize(("field", "repeats"), [(70.7, 1), (70.6, 1), (70.4, 1), (0, 0), (72, 0)])
async def test_an_op_is_repeated_if_the_field_had_also_missed_the_last_moves_in_auto(
    tmp_path, field, repeats
):
    points = "{C: {type: PID, pv: 1, ctlactn: DIRECT}, V: {type: AO, op: C.OP}}"
    (file := tmp_path / "c.yaml").write_text(f"format: 1\nscan: 1s\npoints: {points}")
    generation, repeated = Generation(build(file), 1, tmp_path), []
    image = generation.image
    image.system.fresh_until = math.inf
    # The link died with the valve at about 70.7. OP went on to 70.4, and was then written in MAN.
    image.block(image.layout.points["V"]).readback = 70.7
    stored = Retention(tmp_path, [], lambda: generation).note(1, Change("C.OP", 70.4, 79.3), 2)
    image.block(image.layout.points["C"]).op = field

    async def write(writes):
        repeated.extend(writes.items)

    await Deliveries(lambda: generation, write, asyncio.Lock())._look(stored, 0)
    assert repeated == [("C.OP", 79.3)] * repeats


async def test_a_repeat_that_is_refused_is_tried_again(generation):
    tried = asyncio.Queue()
    deliveries = Deliveries(lambda: generation, lambda writes: tried.put(writes.items[0][1]), asyncio.Lock())
    deliveries.watch(written(20))
    running = asyncio.create_task(deliveries.run())
    assert [await asyncio.wait_for(tried.get(), 10) for _ in range(2)] == [20, 20]
    running.cancel()
