"""Single values as people type them. Each parser raises ValueError with the cause and the remedy."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

from dcsblocks.files.errors import did_you_mean

_DIGITS = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_NUMBER = re.compile(_DIGITS, re.ASCII)
_DURATION = re.compile(rf"({_DIGITS})\s*([a-z]*)")
_SECONDS_IN = {
    name: seconds
    for names, seconds in (
        ("ms msec millisecond milliseconds", 0.001),
        ("s sec secs second seconds", 1.0),
        ("min mins minute minutes", 60.0),
        ("h hr hrs hour hours", 3600.0),
        ("d day days", 86400.0),
    )
    for name in names.split()
}
_TRUTHS = dict.fromkeys(("true", "yes", "on", "1"), True) | dict.fromkeys(("false", "no", "off", "0"), False)


def shown(value: object) -> str:
    """A value as a message should quote it."""
    if isinstance(value, dict | list):
        return "a list" if isinstance(value, list) else "a mapping"
    text = "an empty value" if value is None or value == "" else str(value)
    return text if len(text) <= 60 else text[:57] + "..."


def _typed(value: object) -> str:
    text = "" if isinstance(value, dict | list) else str(value).strip().lower().replace("\u2212", "-")
    if re.match(r"[-+]?\d+,\d", text):
        raise ValueError(f"{shown(value)} has a comma: write a decimal point and no thousands separator")
    return text


def parse_number(value: object, *, nan: bool = False) -> float:
    """A finite number; with `nan`, also NaN."""
    text = _typed(value)
    if nan and text in ("nan", ".nan"):
        return math.nan
    if not _NUMBER.fullmatch(text) or not math.isfinite(number := float(text)):
        raise ValueError(f"{shown(value)} is not a {'finite ' if 'inf' in text else ''}number")
    return number


def parse_integer(value: object) -> int:
    if not (number := parse_number(value)).is_integer():
        raise ValueError(f"{shown(value)} is not a whole number")
    return int(number)


def parse_truth(value: object) -> bool:
    if (truth := _TRUTHS.get(str(value).strip().lower().removesuffix(".0"))) is None:
        raise ValueError(f"{shown(value)} is neither true nor false")
    return truth


def parse_choice(value: object, choices: Iterable[str]) -> str:
    """The choice, in its own spelling, that the value names in any letter case."""
    spelled = {choice.lower(): choice for choice in choices}
    if (choice := spelled.get(str(value).strip().lower())) is None:
        raise ValueError(f"{shown(value)} is not known{did_you_mean(str(value), spelled.values())}")
    return choice


def parse_duration(value: object, *, per: float = 1.0) -> float:
    """Seconds, or units of `per` seconds, from text such as `3.5min`. Only zero may lack a unit."""
    if not (match := _DURATION.fullmatch(_typed(value))):
        raise ValueError(f"{shown(value)} is not a duration such as 500ms, 1s, 3.5min or 2h")
    number, unit = float(match[1]), match[2]
    if not unit and number != 0:
        raise ValueError(f"{match[1]} needs a unit: write {match[1]}min or {match[1]}s")
    if unit and unit not in _SECONDS_IN:
        raise ValueError(f"{shown(value)} has an unknown unit: write ms, s, min, h or d")
    scale = _SECONDS_IN.get(unit, per)
    if not math.isfinite(result := number if scale == per else number * scale / per):
        raise ValueError(f"{shown(value)} is too long")
    return result


def format_duration(seconds: float) -> str:
    """Text that `parse_duration` reads back to six figures."""
    for unit, size in (("h", 3600), ("min", 60)):
        if abs(seconds) >= size and round(seconds / size * 10, 6).is_integer():
            return f"{seconds / size:.6g}{unit}"
    if 0 < abs(seconds) < 1:
        return f"{seconds * 1000:.6g}ms"
    return f"{seconds:.6g}s" if seconds else "0"


class HostPort(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def parse_host_port(value: object, default_port: int | None = None) -> HostPort:
    match = re.fullmatch(r"(?:\[([0-9a-fA-F:.]+)\]|([\w.-]+))(?::(\d{1,5}))?", str(value).strip())
    port = int(match[3]) if match and match[3] else default_port
    if value is None or not match or port is None or port > 65535:
        raise ValueError(f"{shown(value)} is not HOST:PORT, such as 127.0.0.1:5020")
    return HostPort(match[1] or match[2], port)
