"""Monitored items that are sampled together. Only those whose bits have changed cost any Python."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from dcsblocks.blocks.parameters import Level
from dcsblocks.gateway.items import Item, stamp
from dcsblocks.gateway.sampling import STALE, Probe, Sample
from dcsblocks.gateway.space import Space


class Group:
    def __init__(self, items: list[Item], space: Space, level: Level) -> None:
        self._space, self._level = space, level
        # Ranges come first, so that a percent deadband is up to date when its value is compared.
        self._rows = [(item, item.range) for item in items if item.range]
        self._ranges = len(self._rows)
        self._rows += [(item, item.source) for item in items if item.source]
        self._others = [item for item in items if not item.source]
        self.probe = Probe([source for _, source in self._rows])
        self._last: NDArray[np.uint64] | None = None
        self._stale = False

    def update(self, sample: Sample) -> Iterator[Item]:
        """Gives the items that have news."""
        when, bits = stamp(sample.time), sample.bits
        for item in self._others:
            value, status, *_ = self._space.resolve(item.target, self._level)
            if item.offer(value, status, when):  # type: ignore[arg-type]
                yield item
        # Outside the image only the standard nodes, such as the server's clock, ever change.
        self._others = [item for item in self._others if item.target.NodeId.NamespaceIndex == 0]
        if bits is not None:
            changed = (
                np.arange(len(bits)) if self._last is None else np.flatnonzero((bits != self._last).any(1))
            )
            for row, first, second in zip(changed.tolist(), *bits[changed].T.tolist(), strict=True):
                item, source = self._rows[row]
                value, status = source.decode(first, second)
                if row < self._ranges:
                    item.set_range(value)
                elif item.offer(value, status, when):
                    yield item
        elif not self._stale:
            yield from (item for item, _ in self._rows[self._ranges :] if item.offer(None, STALE, when))
        self._last, self._stale = bits, bits is None
