"""The files of the state folder."""

import json
import os
import tempfile
import time
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dcsblocks import BadInput
from dcsblocks.runtime.store.changes import ChangeFile, Stored, read_changes
from dcsblocks.runtime.store.moments import Moment
from dcsblocks.runtime.store.sealed import read_sealed, write_sealed


def damage_file(path, where, cut):
    data = bytearray(path.read_bytes())
    data[where % len(data)] ^= 0x20
    path.write_bytes(data[: where % len(data)] if cut else data)


@given(st.integers(0, 10_000), st.booleans())
def test_any_damage_to_a_sealed_file_is_seen_and_kept_and_the_previous_one_used(where, cut):
    with tempfile.TemporaryDirectory() as folder:
        path, damage = Path(folder, "checkpoint"), []
        write_sealed(path, {"n": 1}, b"old", b"\n")
        write_sealed(path, {"n": 2}, b"new")
        damage_file(path, where, cut)
        header, parts = read_sealed(path, damage)
        assert (header["n"], parts, len(damage)) == (1, [b"old", b"\n"], 1)
        assert len(list(path.parent.glob("checkpoint.damaged-*"))) == 1


def test_a_later_format_is_refused_and_left_alone(tmp_path):
    write_sealed(tmp_path / "checkpoint", {"format": 2})
    with pytest.raises(BadInput, match="later release"):
        read_sealed(tmp_path / "checkpoint", [])
    assert os.listdir(tmp_path) == ["checkpoint"]  # noqa: PTH208


@given(st.integers(0, 10_000), st.booleans())
def test_damage_to_the_changes_costs_only_the_lines_it_touches(where, cut):
    changes = [Stored(n, f"C{n}.SP", n / 3, 50.0, [50.0], Moment(1.8e9, "boot", 12.5)) for n in range(6)]
    with tempfile.TemporaryDirectory() as name:
        file, path = ChangeFile(folder := Path(name)), Path(name, "changes")
        file.rewrite(changes[:2])
        file.append(changes[2:])
        size = path.stat().st_size
        damage_file(path, where, cut)
        whole_lines = path.read_bytes().count(b"\n") - 1
        found = read_changes(folder, damage := [])
    assert all(change in changes for change in found)
    assert len(found) >= (whole_lines if cut else 4)
    assert damage or cut or where % size == size - 1


def test_an_outage_is_timed_without_the_system_clock_unless_the_machine_has_rebooted():
    now = Moment(*json.loads(json.dumps(Moment.now())))
    assert now._replace(wall=time.time() + 3600).age() < 60
    assert now._replace(wall=time.time() - 3600, boot="another").age() == pytest.approx(3600, abs=60)
    assert now._replace(wall=time.time() + 3600, boot="another").age() == float("inf")
