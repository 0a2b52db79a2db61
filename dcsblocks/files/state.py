"""The state folder: all that a controller stores."""

import os
import tempfile
from pathlib import Path

from dcsblocks.files.errors import BadInput


def state_folder(file: Path, given: Path | None) -> Path:
    """The folder given, or else `NAME.state` beside the controller file. Made if need be, for its owner alone."""
    folder = given or file.with_suffix(".state")
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise BadInput(f"{folder}: cannot be made: {error.strerror}; give another with --state") from None
    return folder.absolute()


def replace_file(path: Path, *parts: bytes, previous: Path | None = None) -> None:
    """Write a private file so that a power cut leaves either the old or the new. The old becomes `previous`."""
    descriptor, name = tempfile.mkstemp(".partial", f"{path.name}.", path.parent)
    try:
        with os.fdopen(descriptor, "wb") as file:
            file.writelines(parts)
            file.flush()
            os.fsync(descriptor)
        if previous and path.exists():
            path.replace(previous)
        Path(name).replace(path)
    finally:
        Path(name).unlink(missing_ok=True)
    sync_folder(path.parent)


def sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
