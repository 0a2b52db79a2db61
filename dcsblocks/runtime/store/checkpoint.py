"""A checkpoint: the live image, the image as its file built it, and the manifest that names both."""

import json
import zlib
from pathlib import Path
from typing import NamedTuple

from dcsblocks.engine.image import Image
from dcsblocks.engine.manifest import Manifest
from dcsblocks.engine.system import System
from dcsblocks.runtime.store.moments import Moment
from dcsblocks.runtime.store.sealed import read_sealed, write_sealed

NAME = "checkpoint"


class Checkpoint(NamedTuple):
    moment: Moment
    writes: int  # it holds every write up to this number
    manifest: Manifest
    base: bytes
    live: bytes


def read_checkpoint(folder: Path, damage: list[str]) -> Checkpoint | None:
    if not (found := read_sealed(folder / NAME, damage)):
        return None
    manifest, base, live = map(zlib.decompress, found[1])
    return Checkpoint(
        Moment(*found[0]["moment"]),
        found[0]["writes"],
        Manifest.from_json(json.loads(manifest)),
        base,
        live,
    )


class Checkpointer:
    """For one configuration."""

    def __init__(self, folder: Path, base: Image, image: Image) -> None:
        self._path, self._base, self._image = folder / NAME, base, image
        self._constant: list[bytes] = []

    def write(self) -> None:
        """Raises OSError. Writes nothing while the scan is stopped, or an outage would seem shorter."""
        if not self._constant:
            manifest = json.dumps(Manifest.of(self._base.layout)).encode()
            self._constant = [zlib.compress(part) for part in (manifest, self._base.memory)]
        try:
            live = self._image.consistent(lambda: self._image.memory[:])
        except TimeoutError:
            return
        if not Image(self._image.layout, live).stale():
            header = {"moment": Moment.now(), "writes": System(live, 0).writes}
            write_sealed(self._path, header, *self._constant, zlib.compress(live, 1))
