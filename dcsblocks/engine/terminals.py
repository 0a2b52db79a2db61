"""Where the field's values enter and leave the image."""

import numpy as np
from numpy.typing import NDArray

from dcsblocks.blocks.channel import Channel
from dcsblocks.engine.image import Image


class Terminals:
    """Attaches the channels to a field. Arrays hold one raw value for each of the layout's channels."""

    def __init__(self, image: Image) -> None:
        self.bytes = np.frombuffer(image.memory, np.uint8)
        self.reals = self.bytes.view(np.float64)
        reads, writes, qualities, graded = [], [], [], []
        for index, channel in enumerate(image.layout.channels):
            block = image.block(image.layout.points[channel.tag])
            assert isinstance(block, Channel)
            block.attached = True
            reads.append((block.offset + block.fields[block.reads].offset) // 8)
            writes.append((block.offset + block.fields[block.writes or block.reads].offset) // 8)
            if "input_quality" in block.fields and not channel.output:
                graded.append(index)
                qualities.append(block.offset + block.fields["input_quality"].offset)
        self.reads, self.writes = np.array(reads, np.int64), np.array(writes, np.int64)  # indices of `reals`
        self.graded, self.qualities = np.array(graded, np.int64), np.array(qualities, np.int64)
        self.is_output = np.array([channel.output for channel in image.layout.channels], bool)

    def put(self, values: NDArray[np.float64], uncertain: NDArray[np.bool_] | None = None) -> None:
        """Before a scan: inputs and read-backs, NaN where bad."""
        self.reals[self.reads] = values
        if uncertain is not None:
            self.bytes[self.qualities] = uncertain[self.graded]

    def outputs(self) -> NDArray[np.float64]:
        """After a scan: NaN where nothing is to be written."""
        return np.where(self.is_output, self.reals[self.writes], np.nan)
