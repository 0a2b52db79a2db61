"""Files that only their owner may read."""

import contextlib
import fcntl
import os
from collections.abc import Iterator
from pathlib import Path

from dcsblocks.files.errors import BadInput

MOST_BYTES = 65536  # of a password file, a key or a certificate


def config_folder() -> Path:
    """What this account keeps as an OPC UA client."""
    return Path(os.environ.get("XDG_CONFIG_HOME") or os.path.expanduser("~/.config"), "dcsblocks")  # noqa: PTH111


@contextlib.contextmanager
def changing(folder: Path) -> Iterator[None]:
    """Makes a private folder if need be, and keeps other processes from changing it meanwhile. Raises BadInput."""
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            if os.geteuid() == 0 != os.fstat(descriptor).st_uid:  # the owner could not read what root wrote
                raise BadInput(f"{folder} belongs to another account: run this as its owner")
            fcntl.flock(descriptor, fcntl.LOCK_EX)
            yield
        finally:
            os.close(descriptor)
    except OSError as error:
        raise BadInput(f"{folder}: cannot be changed: {error.strerror}") from None


def read_small(path: Path, *, private: bool = False) -> bytes:
    """Raises BadInput, also if a private file is open to others."""
    try:
        with path.open("rb") as file:
            if private and os.fstat(file.fileno()).st_mode & 0o077:
                raise BadInput(f"{path} is open to other accounts: run `chmod 600` on it")
            return file.read(MOST_BYTES)
    except OSError as error:
        raise BadInput(f"{path}: cannot be read: {error.strerror}") from None


def read_password(path: Path) -> str:
    """The first line of a private file. Raises BadInput."""
    with contextlib.suppress(UnicodeError):
        if password := read_small(path, private=True).decode("utf-8-sig").partition("\n")[0].rstrip("\r"):
            return password
    raise BadInput(f"{path} should hold a password on its first line, in UTF-8")
