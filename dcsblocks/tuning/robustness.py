"""Singular values and the small-gain test, for any plant G and feedback controller C given as functions of s.

Both presume that the nominal loop is stable. The small-gain test is sufficient, not necessary, and presumes
that the other plant has as many unstable poles as the nominal one.
"""

from typing import NamedTuple

import numpy as np

from dcsblocks.tuning.linear import Array, Response


class Extremes(NamedTuple):
    """Singular values at each frequency."""

    largest: Array
    smallest: Array


class SmallGain(NamedTuple):
    """Sizes at each frequency: of the model error, and of the loop that it sees."""

    error: Array
    loop: Array

    @property
    def peak(self) -> float:
        return float((self.error * self.loop).max())

    @property
    def passes(self) -> bool:
        return self.peak < 1


def sensitivities(plant: Response, controller: Response, omega: Array) -> tuple[Extremes, Extremes]:
    """Of S = (I + G·C)⁻¹, and of T = I − S."""
    loop = _at(plant, omega) @ _at(controller, omega)
    sensitivity = np.linalg.inv(np.eye(loop.shape[1]) + loop)
    return _extremes(sensitivity), _extremes(loop @ sensitivity)


def small_gain(plant: Response, controller: Response, other: Response, omega: Array) -> dict[str, SmallGain]:
    """Tests `other` as G + Δ ("additive"), G·(I + Δ) ("input") and (I + Δ)·G ("output").

    Δ is the least that gives `other`. Where none does, as may be if G is not square, its size is infinite.
    """
    g, c = _at(plant, omega), _at(controller, omega)
    error, inverse = _at(other, omega) - g, np.linalg.pinv(g)
    effort = c @ np.linalg.inv(np.eye(g.shape[1]) + g @ c)

    def test(delta: Array, rebuilt: Array, loop: Array) -> SmallGain:
        exact = _extremes(rebuilt - error).largest <= 1e-6 * _extremes(error).largest
        return SmallGain(np.where(exact, _extremes(delta).largest, np.inf), _extremes(loop).largest)

    return {
        "additive": test(error, error, effort),
        "input": test(inverse @ error, g @ inverse @ error, effort @ g),
        "output": test(error @ inverse, error @ inverse @ g, g @ effort),
    }


def _at(system: Response, omega: Array) -> Array:
    value = system(1j * omega)
    return value[:, None, None] if value.ndim == 1 else value


def _extremes(matrices: Array) -> Extremes:
    values = np.linalg.svd(matrices, compute_uv=False)
    return Extremes(values[:, 0], values[:, -1])
