"""The `history` section of a controller file: what the gateway records of PV, SP, OP and MODE."""

import re
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema

from dcsblocks.files.schema import Model, Number, PositiveSeconds
from dcsblocks.files.values import shown

_SIZE = r"^(\d{1,9}(?:\.\d+)?) *([MmGg])[Bb]$"


def _size(value: object) -> int:
    if not (match := re.match(_SIZE, str(value).strip())):
        raise ValueError(f"{shown(value)} is not a size such as 500MB or 2GB")
    if (size := int(float(match[1]) * (10**6 if match[2] in "Mm" else 10**9))) < 10**6:
        raise ValueError("must be at least 1MB")
    return size


def _interval(seconds: float) -> float:
    if not 0.01 <= seconds <= 600:
        raise ValueError("must be from 10ms to 10min")
    return seconds


class History(Model):
    deadband: Annotated[
        Number, Field(ge=0, le=100, description="The least change that is recorded, in percent of span")
    ] = 0.05
    interval: Annotated[
        PositiveSeconds, AfterValidator(_interval), Field(description="Time by the clock between samples")
    ] = 0.5
    size: Annotated[
        int,
        BeforeValidator(_size),
        WithJsonSchema({"type": "string", "pattern": _SIZE}),
        Field(description="Past this size, such as 500MB, the oldest history is dropped"),
    ] = 10**9
