"""The loop that runs a batch of blocks of one type. Plain Python, which `compiler` compiles."""

import math
from collections.abc import Callable
from typing import Any

from dcsblocks.blocks.block import Block
from dcsblocks.blocks.hints import prefetch, rare
from dcsblocks.blocks.link import Link
from dcsblocks.blocks.maths import clamp
from dcsblocks.blocks.measured import Measured, Quality
from dcsblocks.blocks.parameters import Output
from dcsblocks.blocks.regulatory import Regulatory
from dcsblocks.blocks.struct import Struct, per_type
from dcsblocks.engine.schedule import COPY, ENTRIES_AHEAD, WIRES_AHEAD

SCAN, START, READY, FOLLOW = range(4)
CACHE_LINE, MOST_FETCHED = 64, 1024  # bytes; a scan of a larger block reads only parts of it


class Real(Struct):
    value: float


class Whole(Struct):
    value: int


def convert(memory: Any, source: int, target: int, rules: Any, rule: int) -> bool:
    """Carry a value that changes type or feeds a setting. True if a setting has changed."""
    value, before = load(memory, source, rules[rule]), load(memory, target, rules[rule + 1])
    setting = rules[rule + 2] != 0
    if setting:
        if not math.isfinite(value):
            return False
        value = clamp(value, rules[rule + 3], rules[rule + 4])
    if rules[rule + 1] == 8:
        Real(memory, target).value = value
    elif rules[rule + 1] == 1:
        memory[target] = round(value)
    else:
        Whole(memory, target).value = round(value)
    return bool(setting and value != before)


def load(memory: Any, offset: int, size: float) -> float:
    if size == 8:
        return Real(memory, offset).value
    return float(memory[offset]) if size == 1 else float(Whole(memory, offset).value)


def gather(memory: Any, wires: Any, first: int, end: int, rules: Any, quality: int) -> bool:
    """Copy a block's inputs along its wires, and their doubts to `quality`. True if a setting has changed."""
    changed = False
    while first < end:  # numba divides to count the steps of a `range`
        source, target, rule = wires[first], wires[first + 1], wires[first + 2]
        prefetch(memory, wires[first + WIRES_AHEAD])
        first += 3
        if rare(rule >= 0):
            changed |= convert(memory, source, target, rules, rule)
        else:
            Real(memory, target).value = Real(memory, source).value
            if rule != COPY and rare(memory[source + rule] != Quality.NORMAL.value):
                memory[quality] = Quality.UNCERTN.value
    return changed


def follow(block: Any, memory: Any, links: Any, first: int, end: int) -> None:
    """Give each outlet of a regulatory block the link of the destination it should heed, and let it follow."""
    for index in range(first, end, 2):
        outlet, link = Link(memory, links[index]), Link(memory, links[index + 1])
        if index == first or links[index] != links[index - 2] or link.state > outlet.state:
            outlet.state, outlet.value, outlet.windup = link.state, link.value, link.windup
            outlet.returning = link.returning
    block.follow()


def stay(block: Any, memory: Any, links: Any, first: int, end: int) -> None:
    """Other blocks have no part in the upstream pass."""


def prepare(block: Any, changed: bool, action: int, dt: float) -> None:
    """All that comes before a scan, if it is not the usual one."""
    restart = action == START or block.failed
    if changed or restart:
        block.tune(dt)
    if restart:
        block.failed = False
        block.start(dt)
    if action == READY:
        block.ready(dt)


@per_type
def kernel_for(kind: type[Block]) -> Callable[..., None]:
    upstream = follow if issubclass(kind, Regulatory) else stay
    size = min(kind.size, MOST_FETCHED)
    quality = kind.fields["input_quality"].offset if issubclass(kind, Measured) else 0
    # The leading -1 keeps the tuple from being empty, which numba cannot loop over.
    outputs = (
        -1,
        *(
            f.offset
            for f in kind.parameters.values()
            if f.code == "d" and isinstance(f.param, Output) and not f.name.startswith(("lastpv", "op"))
        ),
    )

    def kernel(
        memory: Any, entries: Any, entry: int, end: int, wires: Any, rules: Any, action: int, dt: float
    ) -> None:
        while entry < end:
            try:  # outside the loops, where it costs nothing
                while action == FOLLOW and entry < end:
                    upstream(
                        kind(memory, entries[entry]), memory, wires, entries[entry - 1], entries[entry + 1]
                    )
                    entry += 2
                while entry < end:
                    first, offset, last = entries[entry - 1], entries[entry], entries[entry + 1]
                    for line in range(0, size, CACHE_LINE):
                        prefetch(memory, entries[entry + ENTRIES_AHEAD] + line)
                    block = kind(memory, offset)
                    if not (rare(action != SCAN) and block.carried):
                        changed = gather(memory, wires, first, last, rules, offset + quality)
                        if rare(changed or block.failed or action != SCAN):
                            prepare(block, changed, action, dt)
                        if action == SCAN:
                            block.scan(dt)
                    entry += 2
            except Exception:
                for output in outputs:
                    if output >= 0:
                        Real(memory, entries[entry] + output).value = math.nan
                block = kind(memory, entries[entry])
                block.failed = True
                block.fail()
                entry += 2

    kernel.__name__ = kind.__name__.lower()
    return kernel
