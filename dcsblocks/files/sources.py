"""The files of one configuration: on disk, or in a bundle of texts that was read elsewhere."""

import posixpath
import re
from collections.abc import Mapping
from pathlib import Path

from dcsblocks.files.errors import BadInput, Place, Problem
from dcsblocks.files.text import MOST_BYTES, read_text

MOST_FILES = 10_000


class Sources:
    """Names are relative to the main file's folder, with `/`. Given a bundle, it never touches the disk.

    `texts` holds what has been read, so `Sources(Path(s.main), s.texts)` gives the same configuration anywhere.
    """

    def __init__(self, path: Path, bundle: Mapping[str, str] | None = None) -> None:
        self.main = path.name
        self.texts: dict[str, str] = {}
        self._folder, self._bundle = path.parent, bundle
        self._size = 0

    def label(self, name: str) -> str:
        """The file as a message names it."""
        return str(self._folder / name)

    def read(self, name: str) -> str:
        """Raises BadInput."""
        if name not in self.texts:
            text = self._fetch(name)
            if len(self.texts) >= MOST_FILES or self._size + len(text) > MOST_BYTES:
                limit = f"{MOST_FILES:,} files or {MOST_BYTES // 2**20} MiB"
                raise self._refuse(name, f"takes the configuration past the limit of {limit}")
            self._size += len(text)
            self.texts[name] = text
        return self.texts[name]

    def neighbours(self, name: str) -> list[str]:
        """The names of the files in the same folder, for a suggestion."""
        folder = posixpath.dirname(name)
        if self._bundle is not None:
            return [posixpath.basename(each) for each in self._bundle if posixpath.dirname(each) == folder]
        try:
            return sorted(path.name for path in (self._folder / folder).glob("*.[yY]*[lL]"))
        except OSError:
            return []

    def _fetch(self, name: str) -> str:
        if self._bundle is None:
            path = self._folder / name
            if name != self.main and _is_special(path):
                raise self._refuse(name, "cannot be read: it is not an ordinary file")
            return read_text(path)
        if name not in self._bundle:
            raise self._refuse(name, "is not among the files sent")
        return self._bundle[name]

    def _refuse(self, name: str, cause: str) -> BadInput:
        return BadInput(Problem(Place(self.label(name)), "", cause))


def _is_special(path: Path) -> bool:
    """Reading a pipe or a device could wait for ever."""
    try:
        return path.exists() and not path.is_file()
    except OSError:
        return False


def beside(name: str, written: object) -> str:
    """The name of the file that a path written in the file `name` means. Raises ValueError."""
    if not isinstance(written, str) or not written or not written.isprintable():
        raise ValueError("should be a file's name, or a list of them")
    if re.match(r"[/\\]|[A-Za-z]:", written):
        raise ValueError(f"{written} is an absolute path: write it relative to this file")
    return posixpath.normpath(posixpath.join(posixpath.dirname(name), written.replace("\\", "/")))
