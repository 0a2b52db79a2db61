"""Where a block's numbers lie in the image."""

import struct
from itertools import pairwise

import pytest

from dcsblocks.blocks.registry import block_type, type_names
from dcsblocks.engine.manifest import shape_of
from dcsblocks.engine.system import System, system_type

KINDS = {name: block_type(name) for name in type_names()} | {"SYSTEM": system_type(tuple("abcdefghij"))}


@pytest.mark.parametrize("name", KINDS)
def test_every_number_has_an_aligned_place_of_its_own_within_the_block(name):
    shape, parts = shape_of(KINDS[name]), KINDS[name](None, 0).extent()
    places = [(offset, struct.calcsize(code)) for offset, code in shape.numbers.values()]
    places = sorted(places + [(offset + word, 8) for offset, _, _ in shape.rows.values() for word in (0, 8)])
    assert all(offset + size <= following for (offset, size), (following, _) in pairwise(places))
    for offset, size in places:
        assert offset % size == 0 and any(part.start <= offset <= part.stop - size for part in parts)


def test_devices_do_not_move_the_numbers_that_every_process_reads_from_the_header():
    assert shape_of(System).numbers.items() <= shape_of(KINDS["SYSTEM"]).numbers.items()
