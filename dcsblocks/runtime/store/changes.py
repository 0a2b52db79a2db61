"""The last accepted write to each parameter, on disk before it is answered.

Each line is a CRC-32 and JSON, so damage costs only the lines it touches. Writes stay here however many
checkpoints hold them too, so they survive the loss of every checkpoint.
"""

import contextlib
import json
import os
import zlib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from dcsblocks.files.state import replace_file
from dcsblocks.runtime.store.moments import Moment
from dcsblocks.runtime.store.sealed import FORMAT, check_format, set_aside

NAME = "changes"
BEHIND = (
    "changes.behind"  # stands while later writes are missing. It is empty, so a full disk has room for it
)
MOST_SUPERSEDED = 5000  # lines, before the file is rewritten


class Stored(NamedTuple):
    number: int
    name: str
    value: float
    file_value: float  # if the file's value changes, this write is void
    earlier: list[float]  # what the parameter was just before
    moment: Moment
    positions: Mapping[
        str, Sequence[Sequence[float]]
    ] = {}  # of the field outputs that an OP moves, just before
    on_its_way: bool = False  # to the field. A later line with the same number says when it no longer is

    def not_to_repeat(self) -> "Stored":
        """A write is repeated only if the field is found as it was before, so that is forgotten."""
        return self._replace(earlier=[], positions={})


def _line(content: object) -> bytes:
    text = json.dumps(content).encode()
    return b"%08x %s\n" % (zlib.crc32(text), text)


def read_changes(folder: Path, damage: list[str]) -> list[Stored]:
    """In the order written. A last line cut short was never answered, and is no damage."""
    if not (path := folder / NAME).exists():
        return []
    try:
        *lines, tail = path.read_bytes().split(b"\n")
    except OSError:
        lines, tail = [], b""
    good: list[Any] = [
        json.loads(line[9:])
        for line in [*lines, tail]
        if line[:9] == b"%08x " % zlib.crc32(line[9:]) and line[9:]
    ]
    if good and isinstance(good[0], dict):
        check_format(path, good[0])
    if len(good) < max(len(lines), 1):
        damage.append(set_aside(path))
    return [Stored(*entry)._replace(moment=Moment(*entry[5])) for entry in good if isinstance(entry, list)]


class ChangeFile:
    """Its methods raise OSError."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / NAME
        self._room = 0  # lines that may be appended; none until it is known to be whole

    def has_room(self) -> bool:
        return self._room > 0

    def rewrite(self, changes: list[Stored]) -> None:
        self._room = 0
        with self._trying():
            replace_file(self._path, _line({"format": FORMAT}), *map(_line, changes))
        self._path.with_name(BEHIND).unlink(missing_ok=True)
        self._room = MOST_SUPERSEDED

    def append(self, changes: list[Stored]) -> None:
        room, self._room = self._room, 0
        with self._trying(), os.fdopen(os.open(self._path, os.O_WRONLY | os.O_APPEND), "wb") as file:
            file.writelines(map(_line, changes))
            file.flush()
            os.fsync(file.fileno())
        self._room = room - len(changes)

    @contextlib.contextmanager
    def _trying(self) -> Iterator[None]:
        try:
            yield
        except OSError:
            with contextlib.suppress(OSError):
                self._path.with_name(BEHIND).touch()
            raise
