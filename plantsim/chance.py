"""Random numbers as a function of seed, stream and position, so that nothing else can disturb a sequence."""

import math

from plantsim.jit import helper

MASK = 2**32 - 1
SENSORS, LOADS, PROCESS = 0, 1 << 16, 2 << 16  # the first stream of each; a signal adds its position


@helper
def _mix(x: int) -> int:
    """A 32-bit xorshift-multiply hash. The products fit 63 bits, so compiled and plain Python agree."""
    x &= MASK
    x = ((x >> 16) ^ x) * 0x21F0AAAD & MASK
    x = ((x >> 15) ^ x) * 0x735A2D97 & MASK
    return (x >> 15) ^ x


@helper
def bits(seed: int, stream: int, position: int) -> int:
    key = _mix(_mix(seed + 0x9E3779B9) + stream)
    return _mix(_mix(position ^ key) + _mix(key + 1 + (position >> 32)))


@helper
def normal(seed: int, stream: int, position: int) -> float:
    """Mean 0 and variance 1, by the Box-Muller transform."""
    radius = (bits(seed, stream, 2 * position) + 0.5) / 2**32
    turn = bits(seed, stream, 2 * position + 1) / 2**32
    return math.sqrt(-2 * math.log(radius)) * math.cos(2 * math.pi * turn)
