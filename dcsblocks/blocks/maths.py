"""Small sums that many blocks need."""

import math

# Periods add up with rounding error: a timer within this many minutes of its end has ended.
INSTANT = 1e-9


def clamp(value: float, low: float, high: float) -> float:
    """NaN stays NaN, and a NaN limit is no limit. If the limits cross, the high one wins."""
    value = low if value < low else value
    return high if value > high else value


def lag_step(lag: float, dt: float) -> float:
    """The part of the way to a held input that a first-order lag covers in one period."""
    return -math.expm1(-dt / lag) if lag > 0 else 1.0


def towards(value: float, target: float, step: float) -> float:
    return clamp(target, value - step, value + step)
