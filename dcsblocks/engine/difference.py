"""What differs between two configurations."""

import math
from collections.abc import Iterator
from enum import Enum
from typing import Any

from dcsblocks.blocks.parameters import MINUTES
from dcsblocks.blocks.struct import Field
from dcsblocks.engine.image import Image, Point
from dcsblocks.files.values import format_duration


def as_typed(field: Field, value: Any) -> str:
    """A value as a file would give it."""
    if isinstance(value, Enum):
        return value.name
    if isinstance(value, float) and math.isnan(value):
        return "off" if field.param and field.param.off else "nan"
    if isinstance(value, float) and value and field.param and field.param.unit == MINUTES:
        return f"{value:.15g}min" if round(value, 6) == value else f"{60 * value:.15g}s"
    if isinstance(value, float):
        return f"{value:.15g}"
    return str(value).lower() if isinstance(value, bool) else str(value)


def _stated(image: Image, point: Point) -> dict[str, str]:
    parameters = image.layout.kind(point).parameters
    values = {
        n: as_typed(f, image.get(point, f)) for n, f in parameters.items() if f.param and f.param.in_file
    }
    return values | point.wires | {"period": format_duration(point.period * image.layout.settings.scan)}


def _record(image: Image, point: Point) -> tuple[object, ...]:
    return *point[3:], *(bytes(image.memory[part]) for part in image.block(point).extent())


def differences(old: Image, new: Image) -> Iterator[str]:
    """A line for each point added or removed and each parameter changed, between two images as built."""
    before, after = old.layout.points, new.layout.points
    for name, setting in new.layout.settings:
        if name != "devices" and setting != (was := getattr(old.layout.settings, name)):
            yield f"~ {name}: {was} -> {setting}"
    devices = old.layout.settings.devices, new.layout.settings.devices
    for name in devices[0] | devices[1]:
        if devices[0].get(name) != devices[1].get(name):
            yield f"{'+' if name not in devices[0] else '-' if name not in devices[1] else '~'} device {name}"
    for tag in list(before | after)[1:]:
        was, now = before.get(tag), after.get(tag)
        if was and now and was.type_name == now.type_name:
            if _record(old, was) != _record(new, now):
                stated = _stated(old, was)
                changed = (
                    (name, value) for name, value in _stated(new, now).items() if value != stated[name]
                )
                yield from (f"~ {tag}.{name.upper()}: {stated[name]} -> {value}" for name, value in changed)
        else:
            yield from (
                f"{sign} {tag} ({point.type_name})" for sign, point in (("-", was), ("+", now)) if point
            )
