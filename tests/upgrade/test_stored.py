"""What each earlier version stored opens whole. `record.py` made the archives, with that version installed."""

import csv
import io
import json
import re
import struct
import tarfile
from datetime import UTC, datetime

import pytest

from dcsblocks import Controller
from dcsblocks.engine.build import build
from dcsblocks.engine.carry import Carry
from dcsblocks.engine.image import Image
from dcsblocks.engine.manifest import Manifest
from dcsblocks.files.bundle import Bundle
from dcsblocks.runtime.store.checkpoint import read_checkpoint
from dcsblocks.runtime.store.loaded import History, read_history
from plantsim import Scenario
from tests.support import free_port, serving
from tests.upgrade.record import ARCHIVES, WRITES, command


@pytest.fixture(params=sorted(ARCHIVES.glob("*.tar.xz")), ids=lambda path: path.name.partition(".")[0])
def site(request, tmp_path):
    with tarfile.open(request.param) as archive:
        archive.extractall(tmp_path, filter="tar")
    return tmp_path


def move_to_a_free_port(file):
    """In the loaded configurations too, or the file would count as edited and replace them."""
    address, state = f"127.0.0.1:{free_port()}", file.with_suffix(".state")
    bundles = [
        Bundle(main, {name: re.sub(r"127.0.0.1:\d+", address, text) for name, text in texts.items()})
        for main, texts in read_history(state, []).bundles
    ]
    file.write_text(bundles[0].texts[file.name])
    History(bundles[0].digest(), bundles).write(state)
    return f"opc.tcp://{address}"


def test_every_number_of_every_block_keeps_its_name_and_its_value(site):
    checkpoint = read_checkpoint(site / "controller.state", damage := [])
    program = build(site / "changed.yaml")
    old, new, memory = checkpoint.manifest, Manifest.of(program.layout), bytearray(program.memory)
    carry = Carry(old, checkpoint.base, Image(program.layout, program.memory))
    carry.changed.clear()  # which would only mark them for a transfer
    carry.apply(checkpoint.live, Image(program.layout, memory))
    assert (damage, carry.fresh, len(old.shapes) > 33) == ([], [], True)
    for tag, entry in old.points.items():
        was, now = old.shapes[entry.type_name], new.shapes[entry.type_name]
        for path, (offset, code) in was.numbers.items():
            stored = struct.unpack_from(code, checkpoint.live, entry.offset + offset)
            carried = struct.unpack_from(code, memory, new.points[tag].offset + now.numbers[path][0])
            assert path == "carried" or repr(carried) == repr(stored), f"{tag}.{path}"
        for path, (_, *items) in was.rows.items():
            assert list(now.rows[path][1:]) == items, f"{tag}.{path}"


def test_a_controller_starts_with_its_user_tuning_online_change_history_and_journal(site):
    url = move_to_a_free_port(file := site / "controller.yaml")
    stopped = datetime.fromtimestamp(read_checkpoint(site / "controller.state", []).moment.wall, UTC)
    window = "--last", "1min", "--to", stopped.isoformat(timespec="seconds")
    with serving("dcsblocks", "run", file):
        read = json.loads(command("read", *WRITES, "ONLINE.PV", "SYSTEM.DAMAGEDFL", "--json", url=url))
        history = list(csv.DictReader(io.StringIO(command("history", "N.PV", *window, url=url))))
        journal = command("journal", *window, url=url)
    values = {name: found["value"] for name, found in read.items()}
    assert values == WRITES | {"ONLINE.PV": 42, "SYSTEM.DAMAGEDFL": False}
    assert {float(row["N.PV"]) for row in history if row["N.PV"]} == {1}
    assert "eve  CPID.K" in journal and "N/PVHI" in journal


def test_its_examples_load(site):
    controllers, scenarios = (
        sorted(site.glob("configs/*/controller.yaml")),
        sorted(site.glob("configs/*/*.test.yaml")),
    )
    assert len(controllers) >= 10
    assert all(Controller.from_file(path).read("SYSTEM.SCANS") == 0 for path in controllers)
    assert all(Scenario.from_file(path).cases for path in scenarios)
