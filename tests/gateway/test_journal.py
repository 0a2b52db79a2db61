import asyncio
import contextlib
import csv
import io
import json
import sqlite3
import tempfile
import threading
from pathlib import Path

import pytest
from asyncua import ua

from dcsblocks.gateway.records import database, historian
from dcsblocks.gateway.records import journal as journalling
from dcsblocks.gateway.server import Gateway
from tests.gateway.panel import Panel, journal
from tests.gateway.rig import ask, make_image, node_id, serving, until
from tests.gateway.test_history import FAST, past, recorded, shown, step
from tests.support import run


async def write(rig, name, value, times=1):
    item = ua.WriteValue(node_id(name), ua.AttributeIds.Value, Value=ua.DataValue(ua.Variant(value)))
    return (await ask(rig.client, "Write", NodesToWrite=[item] * times)).Results[0].name


@pytest.fixture
def state(monkeypatch):
    monkeypatch.setattr(historian, "FLUSH", 0.05)
    folder = tempfile.TemporaryDirectory()
    with folder:
        yield folder


async def test_it_says_who_changed_what_from_what_to_what_and_is_flushed_at_exit(tmp_path, state):
    async with serving(make_image(tmp_path), state) as rig:
        for name, value in [("PC1.SP", 3.3), ("PC1.OP", 5), ("PC1.MODE", 0), ("PC1.SP", "four")]:
            await write(rig, name, value)
    async with Gateway(rig.image, rig.submit, Path(state.name)) as gateway:
        gateway.record("stop", "", "signal \udcff")
    async with serving(rig.image, state) as rig:
        found = await journal(rig.client, "write", "refusal", "stop")
    assert [(entry.kind, entry.user, entry.source, entry.before, entry.after) for entry in found] == [
        ("write", "anonymous", "PC1.SP", "3", "3.3"),
        ("refusal", "anonymous", "PC1.OP", "", "5"),
        ("write", "anonymous", "PC1.MODE", "AUTO", "MAN"),
        ("refusal", "anonymous", "PC1.SP", "", ""),
        ("stop", "", "", "", ""),
    ]
    assert "AUTO" in found[1].text
    for name in ("journal.db", "history.db"):
        assert Path(state.name, name).stat().st_mode & 0o077 == 0


async def test_floods_are_bounded_and_push_out_nothing_else(tmp_path, state, monkeypatch):
    monkeypatch.setitem(journalling.KEPT, "changes", 1500)
    async with serving(make_image(tmp_path), state) as rig:
        rig.gateway.record("start", "", "first")
        await write(rig, "PC1.OP", 1, times=1000)
        for value in (1, 2, 3):
            await write(rig, "N1.PV", value, times=1000)
    async with serving(rig.image, state) as rig:
        assert [entry.after for entry in await journal(rig.client, "write")] == ["2"] * 500 + ["3"] * 1000
        assert len(await journal(rig.client, "start")) == 1
        refusals = await journal(rig.client, "refusal")
    missed = sum(int(entry.text.split()[0]) for entry in refusals if not entry.source)
    assert missed > 800 and missed + sum(bool(entry.source) for entry in refusals) == 1000


async def test_the_command_keeps_text_as_text(rig):
    rig.gateway.record("load", "@eve", "=1+1\n\x1b[2J")
    await write(rig, "N1.PV", -2.5)

    async def output(*words):
        done = await asyncio.to_thread(run, "dcsblocks", "journal", "--url", rig.gateway.url, *words)
        return done.stdout or (done.returncode, done.stderr)

    table, as_csv, as_json, unknown = await asyncio.gather(
        output("--kind", "LOAD"), output("--csv"), output("--json", "--tag", "n1"), output("--tag", "N9")
    )
    assert table.endswith("load  @eve    =1+1\\n\\x1b[2J\n")
    load, change = csv.DictReader(io.StringIO(as_csv))
    assert (load["user"], load["text"], change["after"]) == ("'@eve", "'=1+1\n\x1b[2J", "-2.5")
    assert [entry["after"] for entry in json.loads(as_json)["entries"]] == ["-2.5"]
    assert unknown == (2, "there is no point N9\n")


@pytest.mark.parametrize("name", ["history", "journal"])
async def test_a_damaged_database_is_kept_and_a_new_one_begun(tmp_path, state, name):
    Path(state.name, f"{name}.db").write_bytes(rubbish := b"not a database" * 500)
    async with serving(make_image(tmp_path, top=FAST), state) as rig:
        await step(rig, "N1.PV", 10)
        assert f"{name}.db was damaged" in (await until(lambda: journal(rig.client, "damage")))[0].text
    assert Path(state.name, f"{name}.damaged").read_bytes() == rubbish


async def test_a_later_format_is_left_alone(tmp_path, state):
    with contextlib.closing(sqlite3.connect(file := Path(state.name, "history.db"))) as db:
        db.execute("PRAGMA user_version=2")
    before = file.read_bytes()
    async with serving(make_image(tmp_path), state) as rig:
        panel = await Panel.open(rig.client)
        assert await until(panel.refresh) == {"SYSTEM/HISTORY": "active retain"}
        with pytest.raises(ua.uaerrors.BadResourceUnavailable):
            await rig.node("N1.PV").read_raw_history(ua.get_win_epoch().replace(year=2000), numvalues=1)
    assert file.read_bytes() == before


async def test_a_full_disk_raises_an_alarm_and_loses_nothing(tmp_path, state, monkeypatch):
    opened, full = database.Database._open, True

    def limited(self):
        connection = opened(self)
        connection.execute(f"PRAGMA max_page_count={1 if full else 10**6}")  # SQLite then gives SQLITE_FULL
        return connection

    monkeypatch.setattr(database.Database, "_open", limited)
    async with serving(make_image(tmp_path), state) as rig:
        panel = await Panel.open(rig.client)
        assert await write(rig, "N1.PV", 1, times=200) == "Good"
        assert ((event := await panel.next()).condition, event.active) == ("SYSTEM/JOURNAL", True)
        assert await panel.acknowledge(event) == "Good"
        await panel.next()
        full = False
        assert not (await panel.next()).retain
        assert len(await journal(rig.client, "write")) == 200


async def test_a_stalled_disk_raises_alarms_and_leaves_a_gap_once_memory_is_used(
    tmp_path, state, monkeypatch
):
    opened, turning = database.Database._open, threading.Event()
    turning.set()
    monkeypatch.setattr(database.Database, "_open", lambda self: turning.wait(60) and opened(self))
    async with serving(make_image(tmp_path, top=FAST), state) as rig:
        panel = await Panel.open(rig.client)
        await recorded(rig, "N1.PV", 0)
        with monkeypatch.context() as patch:
            patch.setattr(database, "PATIENCE", 0.2)
            patch.setattr(historian, "WAITING", -1)
            turning.clear()
            assert await write(rig, "N1.PV", 50) == "Good"
            assert {(await panel.next()).condition for _ in range(2)} == {"SYSTEM/HISTORY", "SYSTEM/JOURNAL"}
            assert (await rig.read("N1.PV")).Value.Value == 50
        turning.set()
        await recorded(rig, "N1.PV", 50)
        assert shown(await past(rig, "N1.PV")) == [0, "BadDataLost", 50]
        assert len(await journal(rig.client, "write")) == 1
