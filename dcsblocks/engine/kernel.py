"""The loop that runs a batch of blocks of one type. Plain Python, which `compiler` compiles."""

import math
from collections.abc import Callable
from typing import Any

from dcsblocks.blocks.block import Block
from dcsblocks.blocks.link import Link
from dcsblocks.blocks.maths import clamp
from dcsblocks.blocks.parameters import Output
from dcsblocks.blocks.regulatory import Regulatory
from dcsblocks.blocks.struct import Struct, per_type
from dcsblocks.engine.schedule import COPY, QUALITY

SCAN, START, READY, FOLLOW = range(4)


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


def gather(memory: Any, wires: Any, first: int, end: int, rules: Any) -> bool:
    """Copy a block's inputs along its wires. True if a setting has changed."""
    changed = False
    for index in range(first, end, 3):
        source, target, rule = wires[index], wires[index + 1], wires[index + 2]
        if rule == COPY:
            Real(memory, target).value = Real(memory, source).value
        elif rule == QUALITY:
            memory[target] |= memory[source] != 0
        elif convert(memory, source, target, rules, rule):
            changed = True
    return changed


def follow(block: Any, memory: Any, links: Any, first: int, end: int) -> None:
    """Give each outlet of a regulatory block the link of the destination it should heed, and let it follow."""
    for index in range(first, end, 2):
        outlet, link = Link(memory, links[index]), Link(memory, links[index + 1])
        if index == first or links[index] != links[index - 2] or link.state > outlet.state:
            outlet.state, outlet.value, outlet.windup = link.state, link.value, link.windup
    block.follow()


def stay(block: Any, memory: Any, links: Any, first: int, end: int) -> None:
    """Other blocks have no part in the upstream pass."""


@per_type
def kernel_for(kind: type[Block]) -> Callable[..., None]:
    upstream = follow if issubclass(kind, Regulatory) else stay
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
        memory: Any, entries: Any, first: int, end: int, wires: Any, rules: Any, action: int, dt: float
    ) -> None:
        for entry in range(first, end, 3):
            block = kind(memory, entries[entry])
            try:
                if action == FOLLOW:
                    upstream(block, memory, wires, entries[entry + 1], entries[entry + 2])
                    continue
                if action != SCAN and block.carried:
                    continue
                restart = action == START or block.failed
                if gather(memory, wires, entries[entry + 1], entries[entry + 2], rules) or restart:
                    block.tune(dt)
                if restart:
                    block.failed = False
                    block.start(dt)
                if action == SCAN:
                    block.scan(dt)
                elif action == READY:
                    block.ready(dt)
            except Exception:
                block.failed = True
            if block.failed:
                for offset in outputs:
                    if offset >= 0:
                        Real(memory, entries[entry] + offset).value = math.nan
                block.fail()

    kernel.__name__ = kind.__name__.lower()
    return kernel
