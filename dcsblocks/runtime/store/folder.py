"""The state folder as a whole."""

import contextlib
import fcntl
import os
from pathlib import Path

from dcsblocks.files.errors import BadInput
from dcsblocks.runtime.store import changes, checkpoint, loaded

_OURS = checkpoint.NAME, changes.NAME, loaded.NAME


def claim(folder: Path, endpoint: object) -> None:
    """Hold the folder until this process ends, however it does."""
    try:
        descriptor = os.open(folder, os.O_RDONLY)
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        cause = f"is in use by another controller, as {endpoint} may be: stop it, or give another --state"
        raise BadInput(f"{folder}: {cause}") from None
    except OSError as error:
        raise BadInput(f"{folder}: cannot be used: {error.strerror}") from None
    for name in _OURS:
        for leftover in folder.glob(f"{name}.*.partial"):
            with contextlib.suppress(OSError):
                leftover.unlink()


def go_cold(folder: Path) -> None:
    """Move what a start would take up into `before-cold`. Users, certificates, history and the journal stay."""
    try:
        for name in _OURS:
            for path in (folder / name, folder / f"{name}.previous"):
                if path.exists():
                    (folder / "before-cold").mkdir(exist_ok=True)
                    path.replace(folder / "before-cold" / path.name)
    except OSError as error:
        raise BadInput(f"{folder}: cannot be cleared for a cold start: {error.strerror}") from None
