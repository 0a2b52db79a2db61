import asyncio
import csv
import io
import json
import math
import random
import sqlite3
import time
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from asyncua import ua
from hypothesis import given
from hypothesis import strategies as st

from dcsblocks.files.errors import BadInput
from dcsblocks.gateway.records import blocks, historian
from dcsblocks.gateway.records.database import Database
from dcsblocks.gateway.records.series import key_of, records
from tests.gateway.rig import POINTS, Rig, ask, make_image, node_id, serving, until
from tests.support import run

FAST = "history: {interval: 10ms, deadband: 1}"
NONE, HOUR = ua.get_win_epoch(), timedelta(hours=1)


@pytest.fixture
async def rig(tmp_path, monkeypatch):
    monkeypatch.setattr(historian, "FLUSH", 0.05)
    async with serving(make_image(tmp_path, top=FAST)) as rig:
        yield rig


async def page(rig, name, start, end, count=0, bounds=False, token=None):
    details = ua.ReadRawModifiedDetails(False, start, end, count, bounds)
    target = ua.HistoryReadValueId(node_id(name), ContinuationPoint=token)
    return (
        await ask(
            rig.client,
            "HistoryRead",
            HistoryReadDetails=details,
            NodesToRead=[target],
            ReleaseContinuationPoints=False,
        )
    ).Results[0]


async def past(rig, name, start=None, end=None, count=0, bounds=False):
    found, token, now = [], None, datetime.now(UTC)
    while True:
        result = await page(rig, name, start or now - HOUR, end or now + HOUR, count, bounds, token)
        assert len(result.HistoryData.DataValues) <= (count or math.inf)
        found += result.HistoryData.DataValues
        if not (token := result.ContinuationPoint):
            return found


def shown(values):
    return [found.Value.Value if found.StatusCode.is_good() else found.StatusCode.name for found in values]


async def recorded(rig, name, expected):
    async def is_last():
        return shown(await past(rig, name))[-1:] == [expected]

    await until(is_last)


async def step(rig, name, *values):
    for value in values:
        rig.set(name, value)
        await recorded(rig, name, value)


async def test_drift_past_the_deadband_and_every_change_of_quality_are_recorded(rig):
    await recorded(rig, "PT1.PV", 3)
    for mark, value in enumerate([3.05, 3.07, 3.1], 1):  # the deadband is 0.06 bar
        rig.set("PT1.PV", value)
        await step(rig, "N1.PV", 10 * mark)
    rig.set("PT1.PVSTS", 1)
    await recorded(rig, "PT1.PV", "Uncertain")
    rig.set("PT1.PV", math.nan)
    await recorded(rig, "PT1.PV", "Bad")
    await step(rig, "PC1.MODE", 0)
    rig.image.system.fresh_until = 0
    await recorded(rig, "PT1.PV", "BadNoCommunication")
    assert shown(await past(rig, "PT1.PV")) == [3, 3.07, "Uncertain", "Bad", "BadNoCommunication"]
    assert shown(await past(rig, "PC1.MODE")) == [1, 0, "BadNoCommunication"]


async def test_ranges_bounds_and_continuation_follow_part_11(rig):
    await step(rig, "N1.PV", 0, 10, 20, 30, 40)
    t = [found.SourceTimestamp for found in await past(rig, "N1.PV")]
    tick, missing = timedelta(microseconds=5), "BadBoundNotFound"
    for start, end, bounds, expected in [
        (t[1], t[3], False, [10, 20]),
        (t[1], t[3], True, [10, 20, 30]),
        (t[1] + tick, t[3] - tick, True, [10, 20, 30]),
        (t[3], t[1], False, [30, 20]),
        (t[3] - tick, t[1] + tick, True, [30, 20, 10]),
        (t[2], t[2], False, [20]),
        (t[2] + tick, t[2] + 2 * tick, True, [20, 30]),
        (t[0] - HOUR, t[4] + HOUR, True, [missing, 0, 10, 20, 30, 40, missing]),
    ]:
        for count in (0, 1, 2):
            assert shown(await past(rig, "N1.PV", start, end, count, bounds)) == expected
    assert shown(await past(rig, "N1.PV", t[3], NONE, 1)) == [30, 40]
    assert shown(await past(rig, "N1.PV", NONE, t[1], 1)) == [10, 0]
    token = (await page(rig, "N1.PV", t[0], t[4], 1)).ContinuationPoint
    for asked, status in [
        (("N1.PV", t[0] - HOUR, t[0]), "GoodNoData"),
        (("N1.PV", t[0], NONE), "BadInvalidTimestampArgument"),
        (("PC1.K", t[0], t[1]), "BadHistoryOperationUnsupported"),
        (("N9.PV", t[0], t[1]), "BadNodeIdUnknown"),
        (("PT1.PV", t[0], t[4], 1, False, token), "BadContinuationPointInvalid"),
    ]:
        assert (await page(rig, *asked)).StatusCode.name == status


async def test_a_restart_shows_as_a_gap_and_a_swap_does_not(tmp_path):
    async with serving(make_image(tmp_path, top=FAST)) as rig:
        await step(rig, "N1.PV", 0, 10)
    rig.set("N1.PV", 20)
    async with serving(rig.image, rig.state) as rig:
        await recorded(rig, "N1.PV", 20)
        rig.image = make_image(tmp_path, "\n  A0: {type: NUMERIC, pv: 7}" + POINTS, top=FAST)
        rig.set("N1.PV", 20)
        rig.gateway.swap(rig.image)
        await recorded(rig, "A0.PV", 7)
        assert shown(await past(rig, "N1.PV")) == [0, 10, "BadDataLost", 20]


@given(st.lists(st.integers(1, 4), max_size=12), st.integers(0, 50), st.integers(0, 50), st.integers(1, 5))
def test_pages_give_each_record_once_however_the_blocks_fall(sizes, start, end, count):
    db, key, times = sqlite3.connect(":memory:"), key_of("A"), iter(range(100))
    db.executescript(blocks.SCHEMA)
    batches = [records([key] * size, [next(times) for _ in range(size)], 0, 0) for size in sizes]
    for batch in batches[:-1]:
        blocks.store(db, [batch, records([key + 1], batch["time"][0], 1, 0)], {}, 10**9)
    reader, found, resume = blocks.Reader(db, key, batches[-2:], {}, 0), [], start
    while resume is not None and start != end:
        some, resume = reader.page(resume, end, count)
        found += some["time"].tolist()
    assert found == [time for time in range(start, end, 1 if end > start else -1) if time < sum(sizes)]


def test_the_oldest_history_gives_way_to_the_size(tmp_path):
    db, key, chance = sqlite3.connect(file := tmp_path / "h.db"), key_of("A"), np.random.default_rng(1)
    db.executescript(f"PRAGMA synchronous=OFF; PRAGMA auto_vacuum=INCREMENTAL; {blocks.SCHEMA}")
    for n in range(400):
        batch = records([key] * 1000, n * 1000 + np.arange(1000), chance.random(1000), 0)
        with db:
            blocks.store(db, [batch], {}, 3 * 10**6 if n < 300 else 10**6)
    assert 0.7e6 < file.stat().st_size <= 1e6
    reader = blocks.Reader(db, key, [], {}, 0)
    assert reader.nearest(0, 1)["time"] > 200_000 and reader.nearest(10**9, -1)["time"] == 399_999


@pytest.mark.parametrize("setting", ["size: 1000", "size: 0.5MB", "deadband: -1", "interval: 1ms"])
def test_bad_settings_are_refused(tmp_path, setting):
    with pytest.raises(BadInput, match=rf"controller.yaml:4: history.{setting.partition(':')[0]}"):
        make_image(tmp_path, top=f"history: {{{setting}}}")


async def test_an_exported_step_test_is_identified(tmp_path):
    """Half an hour of OP and PV, for gain 0.02, lag 100 s and dead time 30 s, with a gap before the step."""
    rig, began = Rig(make_image(tmp_path, top=FAST)), int(time.time()) - 2000
    t, noise = np.arange(1800), random.Random(1)
    pv = 3 + 0.2 * (1 - np.exp(-np.maximum(t - 630, 0) / 100)) + [noise.gauss(0, 1e-4) for _ in t]
    times, kept = (began + t) * 10**6, (t < 100) | (t >= 104)
    batches = [
        records([key_of("PC1", name)] * kept.sum(), times[kept], values[kept], 0)
        for name, values in {"pv": pv, "op": 40 + 10.0 * (t >= 600), "mode": 0 * t}.items()
    ]
    spans = {int(times[first]): int(times[last]) for first, last in [(0, 99), (104, -1)]}
    database = Database(tmp_path / rig.state.name / "history.db", blocks.SCHEMA, print, durable=False)
    database.start()
    assert await database.write(lambda db: blocks.store(db, batches, spans, 10**9))
    await database.stop()

    async def command(*words):
        return await asyncio.to_thread(run, "dcsblocks", *words)

    async with rig.gateway:
        url, end = ("--url", rig.gateway.url), datetime.fromtimestamp(began + 1800, UTC).isoformat()
        done = await command("history", "pc1", "--to", end, *url, "--out", file := tmp_path / "step.csv")
        assert done.returncode == 0, done.stderr
        refused = await command("history", "pc1.k", *url)
    assert (refused.returncode, refused.stderr) == (2, "PC1.K is not recorded: PV, SP, OP and MODE are\n")
    rows = list(csv.DictReader(io.StringIO(file.read_text())))
    assert list(rows[0]) == ["time", "PC1.PV", "PC1.SP", "PC1.OP", "PC1.MODE"] and len(rows) == 1800
    assert [row["PC1.MODE"] for row in rows[99:105]] == ["MAN", "", "", "", "", "MAN"]
    fit = await command(
        "identify", file, "--input", "PC1.OP", "--output", "PC1.PV", "--model", "fopdt", "--json"
    )
    model = json.loads(fit.stdout)
    assert (model["gain"], *model["lags"], model["delay"]) == pytest.approx((0.02, 100, 30), rel=0.03)
