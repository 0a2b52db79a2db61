"""Where an OP goes: through the stations that heed it, to the field or to another controller."""

from collections.abc import Iterator

from dcsblocks.blocks.block import Block
from dcsblocks.blocks.channel import Channel
from dcsblocks.blocks.regulatory import Regulatory
from dcsblocks.blocks.station import Station
from dcsblocks.engine.image import Image


def is_op(name: str) -> bool:
    return name.endswith((".OP", "_OP"))


def routes(image: Image, name: str) -> Iterator[list[Block]]:
    """The blocks from `TAG.OP` to each place where it ends up at present. None, if no destination heeds it."""
    point, field = image.layout.locate(name)
    block = image.block(point)
    if isinstance(block, Channel):
        yield [block]
    elif isinstance(block, Regulatory) and (outlet := block.outlet_of(field.name)):
        for output in block.parameters:
            # All of a station's outputs come from its OP. Another block's are separate, but one may have two names.
            other = block.outlet_of(output)
            if other and (isinstance(block, Station) or other.offset == outlet.offset):
                yield from ([block, *rest] for rest in _along(image, f"{point.tag}.{output.upper()}"))


def _along(image: Image, wire: str) -> Iterator[list[Block]]:
    for point in image.layout.secondaries.get(wire, ()):
        block = image.block(point)
        assert isinstance(block, Regulatory)
        if any(block.heeds(name) for name, source in point.wires.items() if source == wire):
            if isinstance(block, Station):
                yield from routes(image, f"{point.tag}.OP")
            else:
                yield [block]
