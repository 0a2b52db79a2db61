"""Prepares an image whose scan has stopped to run again."""

import math

from dcsblocks.blocks.regulatory import Mode, Regulatory
from dcsblocks.engine.carry import retune
from dcsblocks.engine.image import Image
from dcsblocks.files.values import format_duration


def resume(image: Image, *, warm: bool, fresh: frozenset[str] = frozenset()) -> None:
    """Warm, control goes on from the field's outputs. Otherwise loops are in MAN and dynamics start afresh."""
    layout = image.layout
    for point in layout.points.values():
        block = image.block(point)
        block.carried = warm and point.tag not in fresh
        block.restarted()
        if not warm and isinstance(block, Regulatory) and "sp" in block.parameters:
            block.mode = Mode.MAN
        retune(block, point.period * layout.settings.scan / 60)


def allow_for(image: Image, outage: float) -> str:
    """Just before the first scan, since starting up is part of an outage. NaN is none. Says what was done."""
    if math.isnan(outage):
        return "cold start"
    how_long = format_duration(round(outage)) if math.isfinite(outage) else "an unknown time"
    if outage <= image.layout.settings.restart.warm:
        return f"warm start after {how_long}"
    resume(image, warm=False)
    return f"loops are in MAN after {how_long}"
