"""The users of a controller, with their passwords hashed by scrypt."""

import contextlib
import hashlib
import hmac
import re
import secrets
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from dcsblocks.files.errors import BadInput
from dcsblocks.files.private import changing
from dcsblocks.files.state import replace_file
from dcsblocks.files.values import shown

ANONYMOUS = "anonymous"
UNKNOWN = "unknown"  # stands in the journal for a name that is no user's, which may be a misplaced password
SHORTEST_PASSWORD, LONGEST_PASSWORD = 8, 256  # characters
_NAME = re.compile(r"[a-z0-9][a-z0-9_.@-]{0,63}")

LevelName = Literal["view", "operator", "supervisor", "engineer"]


class _Stored(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", ser_json_bytes="hex", val_json_bytes="hex")


class Scrypt(_Stored):
    log_n: Annotated[int, Field(ge=10, le=18)] = 15  # 2^15 · 128 · r bytes = 32 MiB
    salt: bytes
    digest: bytes = b""

    @classmethod
    def of(cls, password: str) -> Self:
        """Raises BadInput."""
        if not (SHORTEST_PASSWORD <= len(password) <= LONGEST_PASSWORD and password.isprintable()):
            raise BadInput(f"a password needs {SHORTEST_PASSWORD} to {LONGEST_PASSWORD} printable characters")
        blank = cls(salt=secrets.token_bytes(16))
        return blank.model_copy(update={"digest": blank._derive(password.encode())})

    def matches(self, password: bytes) -> bool:
        return hmac.compare_digest(self._derive(password), self.digest)

    def _derive(self, password: bytes) -> bytes:
        return hashlib.scrypt(password, salt=self.salt, n=2**self.log_n, r=8, p=1, maxmem=2**29, dklen=32)


class User(_Stored):
    level: LevelName
    program: bool = False
    scrypt: Scrypt


class _File(_Stored):
    format: Literal[1]
    users: dict[str, User]


def check_name(name: str) -> str:
    """In lower case. Raises ValueError."""
    if not _NAME.fullmatch(name := name.lower()):
        raise ValueError(f"{shown(name)} is not a user name: use up to 64 of a to z, digits and _ . @ -")
    if name in (ANONYMOUS, UNKNOWN, "system"):
        raise ValueError(f"{name} is reserved: choose another name")
    return name


class Users:
    def __init__(self, state: Path) -> None:
        self._path = state / "security" / "users.json"
        self._stamp: object = None
        self._users: dict[str, User] = {}

    def read(self) -> dict[str, User]:
        """By name, as they are now. Cheap while the file is unchanged. Raises BadInput."""
        try:
            status = self._path.stat()
            if (stamp := (status.st_ino, status.st_ctime_ns, status.st_size)) != self._stamp:
                self._users, self._stamp = _File.model_validate_json(self._path.read_bytes()).users, stamp
        except FileNotFoundError:
            return {}
        except OSError as error:
            raise BadInput(f"{self._path}: cannot be read: {error.strerror}") from None
        except ValidationError:
            raise BadInput(
                f"{self._path} is damaged or from a later release: restore it, or delete it and add the users again"
            ) from None
        return self._users

    @contextlib.contextmanager
    def edit(self) -> Iterator[dict[str, User]]:
        with changing(self._path.parent):
            yield (users := dict(self.read()))
            replace_file(self._path, _File(format=1, users=users).model_dump_json(indent=2).encode())
