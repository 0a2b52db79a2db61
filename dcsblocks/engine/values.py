"""One parameter's value, from text in a file or a command, or from a number."""

import math
from numbers import Real
from typing import Any

import numpy as np

from dcsblocks.blocks.parameters import MINUTES
from dcsblocks.blocks.struct import Field
from dcsblocks.files.values import parse_choice, parse_duration, parse_number, parse_truth, shown

LARGEST = 1e30  # so that no sum or product of two settings overflows


class OutOfRange(ValueError):
    """Of the right type, but not among the values allowed."""


def convert(field: Field, value: object) -> Any:
    """The value as the field stores it. A duration is text with a unit, or a number of minutes.

    Raises OutOfRange, or another ValueError for the wrong type.
    """
    param = field.param
    assert param
    if isinstance(value, str):
        number = _parse(field, value)
    elif isinstance(value, Real | np.bool_):
        number = math.inf if isinstance(value, int) and abs(value) > LARGEST else float(value)
    else:
        raise ValueError(f"needs one value, not {shown(value)}")
    if math.isnan(number) and field.code == "d" and (param.off or field.is_signal):
        return number
    if not abs(number) <= LARGEST:
        raise OutOfRange(f"{number:g} is not a usable number")
    if field.type is bool or param.digital:
        if number not in (0, 1):
            raise OutOfRange(f"{number:g} is neither true nor false")
    elif field.is_enum and number not in set(field.type):
        raise OutOfRange(f"{number:g} is none of {', '.join(f'{m.value} {m.name}' for m in field.type)}")
    elif field.type is int and not number.is_integer():
        raise ValueError(f"{number:g} is not a whole number")
    check_bounds(number, param.low, param.high, "min" if param.unit == MINUTES else "")
    return number if field.type is float else field.type(int(number))


def check_bounds(number: float, low: float, high: float, unit: str = "") -> None:
    if number < low:
        raise OutOfRange(f"{number:g}{unit} is below the lowest allowed, {low:g}{unit}")
    if number > high:
        raise OutOfRange(f"{number:g}{unit} is above the highest allowed, {high:g}{unit}")


def _parse(field: Field, text: str) -> float:
    param, word = field.param, text.strip().lower()
    assert param
    if (word in ("off", "none") and param.off) or word in ("nan", ".nan"):
        return math.nan
    if field.is_enum and not word.isdecimal():
        try:
            return float(field.type[parse_choice(text, field.type.__members__)])
        except ValueError as error:
            raise OutOfRange(error) from None
    if field.type is bool or param.digital:
        return float(parse_truth(text))
    if param.unit == MINUTES:
        return parse_duration(text, per=60)
    return parse_number(text.removesuffix("%") if param.unit == "%" else text)


def present(field: Field, value: Any) -> Any:
    """A stored value as `Controller.read` gives it."""
    if field.is_enum:
        return value.name
    return bool(value) if field.param and field.param.digital and not math.isnan(value) else value
