"""Round figures, and their spelling in a file."""

import json
import math
import re
from collections.abc import Mapping

_UNITS = (("h", 3600.0, 36_000.0), ("min", 60.0, 120.0), ("s", 1.0, 1.0), ("ms", 0.001, 0.0))
_ROUND_TIMES = (
    *(step * decade for decade in (0.001, 0.01, 0.1, 1) for step in (1, 2, 5)),
    *(step * unit for unit in (1, 60) for step in (10, 15, 30, 60)),
    *(60 * step for step in (2, 5)),
    *(3600 * step for step in (2, 6, 12, 24)),
)
_PLAIN = re.compile(r"[A-Za-z][\w.-]*( [\w.+-]+)*", re.ASCII)
_WORDS = ("null", "true", "false", "yes", "no", "on", "off")


class Time(float):
    """Seconds, which a file shows with a unit."""

    def __str__(self) -> str:
        unit, size = _unit(self)
        return f"{self / size:.10g}{unit}" if self else "0"


def _unit(seconds: float) -> tuple[str, float]:
    return next((unit, size) for unit, size, least in _UNITS if abs(seconds) >= least or seconds == size)


def rounded(number: float, figures: int = 3) -> float:
    return float(f"{number:.{figures}g}")


def rounded_time(seconds: float, figures: int = 3) -> Time:
    size = _unit(seconds)[1]
    return Time(rounded(seconds / size, figures) * size)


def round_period(seconds: float) -> float:
    """The longest of 1ms, 2ms ... 15s, 30s, 1min ... 24h that is no longer than this."""
    return max((time for time in _ROUND_TIMES if time <= seconds * 1.000001), default=_ROUND_TIMES[0])


def round_step(size: float) -> float:
    """Rounded down to one figure."""
    decade = 10.0 ** math.floor(math.log10(size))
    return rounded(math.floor(size / decade + 1e-9) * decade)


def spelled(value: object) -> str:
    """YAML on one line. Text is quoted unless it can be read only as that text."""
    match value:
        case Time():
            return str(value)
        case bool():
            return str(value).lower()
        case int() | float():
            return f"{value:.12g}"
        case Mapping():
            return "{" + ", ".join(f"{spelled(key)}: {spelled(item)}" for key, item in value.items()) + "}"
        case list() | tuple():
            return "[" + ", ".join(map(spelled, value)) + "]"
    text = str(value)
    plain = _PLAIN.fullmatch(text) and text.lower() not in _WORDS
    return text if plain else json.dumps(text, ensure_ascii=not text.isprintable())
