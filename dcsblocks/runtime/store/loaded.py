"""The configurations loaded online, newest last: they outlive a restart until the file itself is edited."""

import json
import zlib
from pathlib import Path
from typing import NamedTuple

from dcsblocks.files.bundle import Bundle
from dcsblocks.runtime.store.sealed import read_sealed, write_sealed

NAME = "loaded"
MOST_KEPT = 10


class History(NamedTuple):
    file: str  # the digest of the file that `dcsblocks run` was given
    bundles: list[Bundle]

    def then(self, bundle: Bundle) -> "History":
        return History(self.file, [*self.bundles, bundle][-MOST_KEPT:])

    def write(self, folder: Path) -> None:
        """Twice, so that the fallback after damage is this configuration and not the one before."""
        packed = zlib.compress(json.dumps(self.bundles).encode())
        for _ in range(2):
            write_sealed(folder / NAME, {"file": self.file}, packed)


def read_history(folder: Path, damage: list[str]) -> History | None:
    if not (found := read_sealed(folder / NAME, damage)):
        return None
    return History(found[0]["file"], [Bundle(*bundle) for bundle in json.loads(zlib.decompress(found[1][0]))])
