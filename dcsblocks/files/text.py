"""Bytes to text, however an editor saved them."""

import codecs
import re
from pathlib import Path

from dcsblocks.files.errors import BadInput, Place, Problem

MOST_BYTES = 64 * 2**20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Western text has neither UTF-8's usual pairs of bytes nor four accented letters in a row.
_NOT_WESTERN = re.compile(
    rb"[\xc2\xc3\xce\xd0][\x80-\xbf]|\xe2[\x80-\xbf]{2}"
    rb"|([\xa1-\xff])(?!\1)[\xa1-\xff]{3}"
)
_COMMENT = re.compile(rb"""^[ \t]*#.*| #[^"'#\n]*$""", re.MULTILINE)  # in which garbling does no harm


def encoding_of(data: bytes) -> str:
    """The encoding that a byte-order mark or the pattern of zero bytes shows; else UTF-8 or Windows-1252."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[0::2])):
        if high_bytes.count(0) > len(high_bytes) / 2:
            return encoding
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def read_text(path: Path, most_bytes: int = MOST_BYTES) -> str:
    """The file's text with Unix line ends. Raises BadInput."""

    def refuse(cause: str, line: int = 0) -> BadInput:
        return BadInput(Problem(Place(str(path), line), "", cause))

    try:
        with path.open("rb") as file:
            data = file.read(most_bytes + 1)
    except OSError as error:
        raise refuse(f"cannot be read: {error.strerror}") from None
    if len(data) > most_bytes:
        raise refuse(f"is larger than the limit of {most_bytes // 2**20} MiB")
    encoding = encoding_of(data)
    if encoding == "cp1252" and (odd := _NOT_WESTERN.search(bare := _COMMENT.sub(b"", data))):
        cause = "mixes encodings, or is in a code page other than Windows-1252: save it as UTF-8"
        raise refuse(cause, bare.count(b"\n", 0, odd.start()) + 1)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        raise refuse("is not text in UTF-8, UTF-16 or Windows-1252: save it as UTF-8") from None
    # DOS editors end a file with Ctrl-Z; joining files leaves byte-order marks inside.
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")
