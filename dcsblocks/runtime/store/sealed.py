"""A file that shows any damage: a line with the SHA-256 of the rest, a line of JSON, then parts in binary."""

import hashlib
import json
import time
from collections.abc import Iterator
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any

from dcsblocks.files.errors import BadInput
from dcsblocks.files.state import replace_file

FORMAT = 1


def write_sealed(path: Path, header: dict[str, Any], *parts: bytes, keep: bool = True) -> None:
    """Atomically. With `keep`, the file that it replaces stays as NAME.previous."""
    line = json.dumps({"format": FORMAT, "lengths": [len(part) for part in parts]} | header).encode() + b"\n"
    digest = hashlib.sha256(line)
    for part in parts:
        digest.update(part)
    seal = digest.hexdigest().encode() + b"\n"
    replace_file(path, seal, line, *parts, previous=path.with_suffix(".previous") if keep else None)


def read_sealed(path: Path, damage: list[str]) -> tuple[dict[str, Any], list[bytes]] | None:
    """The file, or else its previous version. A damaged one is set aside, and noted in `damage`."""
    for candidate in _existing(path, path.with_suffix(".previous")):
        try:
            seal, _, rest = candidate.read_bytes().partition(b"\n")
        except OSError:
            seal = rest = b""
        if seal != hashlib.sha256(rest).hexdigest().encode():
            damage.append(set_aside(candidate))
            continue
        line, _, body = rest.partition(b"\n")
        check_format(candidate, header := json.loads(line))
        return header, [body[start:end] for start, end in pairwise(accumulate(header["lengths"], initial=0))]
    return None


def check_format(path: Path, header: dict[str, Any]) -> None:
    if header["format"] != FORMAT:
        raise BadInput(
            f"{path}: has format {header['format']}, from a later release: upgrade, or start with --cold"
        )


def set_aside(path: Path) -> str:
    kept = path.with_name(f"{path.name}.damaged-{time.time_ns()}")
    try:
        path.rename(kept)
    except OSError:
        return f"{path} is damaged"
    return f"{path} is damaged, and is kept as {kept.name}"


def _existing(*paths: Path) -> Iterator[Path]:
    return (path for path in paths if path.exists())
