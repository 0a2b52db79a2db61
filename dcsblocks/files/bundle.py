"""The texts of a configuration's files, to send or to store."""

import base64
import hashlib
import json
import zlib
from pathlib import PurePath
from typing import NamedTuple, Self

from pydantic import TypeAdapter

from dcsblocks.files.errors import BadInput
from dcsblocks.files.sources import Sources
from dcsblocks.files.text import MOST_BYTES


class Bundle(NamedTuple):
    main: str
    texts: dict[str, str]

    @classmethod
    def of(cls, sources: Sources) -> Self:
        return cls(sources.main, sources.texts)

    def digest(self) -> str:
        return hashlib.sha256(
            json.dumps([self.texts[self.main], *sorted(self.texts.values())]).encode()
        ).hexdigest()

    def pack(self) -> str:
        return base64.b64encode(zlib.compress(json.dumps(self).encode())).decode()

    @classmethod
    def unpack(cls, text: str) -> Self:
        try:
            data = zlib.decompressobj().decompress(base64.b64decode(text), 2 * MOST_BYTES)
            main, texts = TypeAdapter(tuple[str, dict[str, str]]).validate_json(data)
        except (ValueError, zlib.error):
            main, texts = "", {}
        if main not in texts or PurePath(main).name != main or main in ("", ".."):
            raise BadInput("that is not a configuration as `dcsblocks load` sends one")
        return cls(main, texts)
