"""Prepares an image whose scan has stopped to run again."""

from dcsblocks.blocks.regulatory import Mode, Regulatory
from dcsblocks.engine.carry import retune
from dcsblocks.engine.image import Image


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
