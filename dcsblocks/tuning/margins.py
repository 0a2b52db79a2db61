"""Nyquist's stability test, and margins that hold for unstable and integrating processes too."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dcsblocks.tuning.linear import Array, Path, Refused, Response, frequencies
from dcsblocks.tuning.pid import Pid

MOST_FREQUENCIES = 50_000


class Margins(NamedTuple):
    gain: float  # the factor by which the gain may rise
    gain_down: float  # the factor to which it may fall; 0 unless stability is conditional
    phase: float  # degrees
    delay: float  # the dead time that may be added
    sensitivity: float  # the peak of |1/(1 + L)|
    crossover: float  # the highest frequency at which |L| = 1, or 0


def nyquist_stable(loop: Response, omega: Array, unstable_poles: int = 0) -> bool:
    """Whether det(I + L) has no zero in the right half-plane, where L has `unstable_poles` poles.

    The contour passes to the right of the origin. It ends where the loop gain has fallen below 1 for good.
    """

    def eigenvalues(s: Array) -> Array:
        value = loop(s)
        return value[:, None] if value.ndim == 1 else np.linalg.eigvals(value)

    s = np.concatenate([omega[0] * np.exp(1j * np.linspace(0, np.pi / 2, 40, endpoint=False)), 1j * omega])
    large = np.flatnonzero(np.abs(eigenvalues(s)).max(axis=1) >= 0.9)
    s = s[: large[-1] + 2 if len(large) else 2]
    for _ in range(30):
        factors = 1 + eigenvalues(s)
        difference = factors.prod(axis=1)
        turns = np.angle(difference[1:] * difference[:-1].conj())
        coarse = np.flatnonzero(np.abs(turns) > 0.5)
        if not len(coarse):
            # Once every eigenvalue is inside the unit circle, each factor unwinds by its own angle.
            rest = np.angle(factors[-1]).sum() if np.abs(factors[-1] - 1).max() < 1 else 0.0
            return bool(difference.all() and round((turns.sum() - rest) / np.pi) == unstable_poles)
        if len(s) > MOST_FREQUENCIES:
            break
        s = np.insert(s, coarse + 1, (s[coarse] + s[coarse + 1]) / 2)
    return False  # the curve passes through −1, or circles it without end


def loop_frequencies(path: Path, pid: Pid) -> Array:
    times = path.times + pid.times
    if gain := abs(pid.k * path.gain):  # the gain moves the crossover away from the time constants
        times += [1 / gain] * bool(path.integrators) + [pid.t1 / gain] * bool(pid.t1)
    return frequencies(times, max((term.delay for term in path.terms), default=0.0))


def is_stable(path: Path, pid: Pid) -> bool:
    omega = loop_frequencies(path, pid)
    if path.delay and abs(path(1j * omega[-1:]) * pid(1j * omega[-1:]))[0] >= 1:
        return False
    return nyquist_stable(lambda s: path(s) * pid(s), omega, len(path.unstable))


def _roots(function: Callable[[Array], Array], omega: Array) -> Array:
    signs = function(omega) > 0
    at = np.flatnonzero(signs[1:] != signs[:-1])
    low, high = omega[at], omega[at + 1]
    for _ in range(36):
        middle = (low + high) / 2
        same = (function(middle) > 0) == signs[at]
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    return low


def _critical(loop: Response, omega: Array) -> list[tuple[float, float]]:
    """Each factor on the gain that puts a pole on the imaginary axis, with that pole's frequency."""
    crossings = _roots(lambda w: loop(1j * w).imag, omega)
    found = list(zip(loop(1j * crossings), crossings, strict=True))
    for end, inward, frequency in ((omega[0], 2, 0.0), (omega[-1], 0.5, math.inf)):
        value, neighbour = loop(1j * np.array([end, end * inward]))
        if abs(value - neighbour) < 1e-2 * abs(value):  # the curve ends on the real axis
            found.append((value, frequency))
    return sorted((float(-1 / value.real), float(w)) for value, w in found if value.real < 0)


def margins(path: Path, pid: Pid) -> Margins:
    """Raises Refused if the loop is unstable, as it then has none."""
    if not is_stable(path, pid):
        raise Refused("the loop would be unstable")

    def loop(s: Array) -> Array:
        value: Array = path(s) * pid(s)
        return value

    omega = loop_frequencies(path, pid)
    factors = [factor for factor, _ in _critical(loop, omega)]
    crossovers = _roots(lambda w: np.abs(loop(1j * w)) - 1, omega)
    angles = np.angle(-loop(1j * crossovers))
    nearest = int(np.abs(1 + loop(1j * omega)).argmin())
    around = np.linspace(omega[max(nearest - 1, 0)], omega[min(nearest + 1, len(omega) - 1)], 201)
    rolls_off = abs(loop(1j * omega[-1:]))[0] < 1
    return Margins(
        gain=min((factor for factor in factors if factor > 1), default=math.inf),
        gain_down=max((factor for factor in factors if factor < 1), default=0.0),
        phase=math.degrees(np.abs(angles).min(initial=math.inf)),
        delay=float((angles % (2 * np.pi) / crossovers).min(initial=math.inf)) if rolls_off else 0.0,
        sensitivity=float(1 / np.abs(1 + loop(1j * around)).min()),
        crossover=float(crossovers.max(initial=0.0)),
    )


def direction(path: Path) -> float:
    """The sign that a stabilising controller's gain must have."""
    return math.copysign(1.0, path.gain) * (-1.0) ** len(path.unstable)


def ultimate(path: Path) -> tuple[float, float]:
    """The signed gain at which stable proportional control starts to oscillate, and the period."""
    sign = direction(path)
    critical = _critical(lambda s: sign * path(s), loop_frequencies(path, Pid(sign)))
    for (low, _), (high, omega) in pairwise([(0.0, 0.0), *critical[:8]]):
        if 0 < omega < math.inf and is_stable(path, Pid(sign * (low + high) / 2)):
            return sign * high, 2 * math.pi / omega
    raise Refused("the process has no ultimate gain: no gain takes it from stable to a steady oscillation")
