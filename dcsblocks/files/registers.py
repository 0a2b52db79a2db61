"""Modbus addresses and data types, as controller and plant files name them."""

import re
from enum import Enum
from typing import NamedTuple

from dcsblocks.files.values import shown


class Datatype(Enum):
    """The values are numpy's names for the types."""

    FLOAT32 = "f4"
    FLOAT64 = "f8"
    INT16 = "i2"
    UINT16 = "u2"
    INT32 = "i4"
    UINT32 = "u4"

    @property
    def registers(self) -> int:
        return int(self.value[1]) // 2


class Order(Enum):
    """Bytes on the wire, A being the most significant."""

    ABCD = "ABCD"
    CDAB = "CDAB"
    BADC = "BADC"
    DCBA = "DCBA"


class Table(Enum):
    """The values are the first digits of Modicon addresses."""

    COIL = "0"
    DISCRETE = "1"
    INPUT = "3"
    HOLDING = "4"

    @property
    def bits(self) -> bool:
        return self in (Table.COIL, Table.DISCRETE)

    @property
    def writable(self) -> bool:
        return self in (Table.COIL, Table.HOLDING)


class Register(NamedTuple):
    """A Modbus address, counted from 0."""

    table: Table
    number: int

    def __str__(self) -> str:
        return f"{self.table.name.lower()}:{self.number}"


def parse_register(value: object) -> Register:
    """`holding:0`, or Modicon style (`40001`, `400001`). Raises ValueError."""
    text = str(value).strip().upper()
    if match := re.fullmatch(r"(COIL|DISCRETE|INPUT|HOLDING) *: *(\d{1,5})", text):
        register = Register(Table[match[1]], int(match[2]))
    elif match := re.fullmatch(r"([0134])(\d{4,5})", text):
        register = Register(Table(match[1]), int(match[2]) - 1)
    else:
        raise ValueError(
            f"{shown(value)} is not a Modbus address: write coil:N, discrete:N, input:N, holding:N or 40001"
        )
    if not 0 <= register.number <= 65535:
        raise ValueError(f"{shown(value)} is outside the table: count from holding:0 or 40001, to 65535")
    return register
