"""Tags for a plant's signals, whose names may be any text."""

import re
import unicodedata
from collections.abc import Sequence

from dcsblocks.engine.config import RESERVED
from dcsblocks.engine.settings import NAME

LONGEST_STEM = 30  # leaves room for an ending and a number


class Tags:
    """A loop's tag is its output's name in upper case, unless that is invalid or reserved."""

    def __init__(self, outputs: Sequence[str]) -> None:
        exact = {name: name.upper() for name in outputs if NAME.fullmatch(name)}
        exact = {name: tag for name, tag in exact.items() if tag not in RESERVED}
        self._taken = {*RESERVED, *exact.values()}
        self.loops = [exact.get(name) or self.new(name) for name in outputs]

    def new(self, name: str, ending: str = "") -> str:
        plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().upper()
        stem = re.sub(r"[^A-Z0-9]+", "_", plain)[:LONGEST_STEM].strip("_") or "X"
        tag, number = stem + ending, 1
        while tag in self._taken:
            number += 1
            tag = f"{stem}{ending}_{number}"
        self._taken.add(tag)
        return tag
