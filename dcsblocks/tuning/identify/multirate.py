"""The estimator of the multirate predictor: the undelayed primary output from u and a fast measurement."""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import least_squares
from scipy.signal import lfilter

from dcsblocks.files.errors import BadInput

FEWEST_SAMPLES = 30
Array = NDArray[np.float64]


class Estimator(NamedTuple):
    """ẑ = [(b1·q⁻¹ + b2·q⁻²)u + (c1·q⁻¹ + c2·q⁻²)y2]/(1 + f1·q⁻¹ + f2·q⁻²) + offset, in engineering units."""

    b1: float
    b2: float
    c1: float
    c2: float
    f1: float
    f2: float
    offset: float
    rmse: float

    def simulate(self, u: Array, y2: Array | None) -> Array:
        """ẑ at every scan, from rest at the first values."""
        poles = [1, self.f1, self.f2]
        z = np.full(len(u), self.offset)
        for x, zeros in ((u, [0, self.b1, self.b2]), (y2, [0, self.c1, self.c2])):
            if x is not None:
                z += lfilter(zeros, poles, x - x[0]) + x[0] * sum(zeros) / sum(poles)
        return z


def fit_estimator(u: ArrayLike, y2: ArrayLike | None, y1: ArrayLike, delay_scans: int) -> Estimator:
    """All three have one value a scan; y1 is as the analyser gave it, delayed, and NaN between samples.

    Without y2 the result is the deterministic part of an ARMAX(2,2,2) model, whose noise term takes up
    the unmeasured load. That needs y1 at every scan: with gaps, u alone is fitted by output error.
    """
    inputs = [np.asarray(x, float) for x in (u, y2) if x is not None]
    z = np.asarray(y1, float)[delay_scans:]
    if delay_scans < 0 or any(len(x) != len(z) + delay_scans or not np.isfinite(x).all() for x in inputs):
        raise BadInput("the estimator needs its inputs at every scan, and a delay shorter than the record")
    if (count := int(np.isfinite(z).sum())) < FEWEST_SAMPLES:
        raise BadInput(f"the estimator needs {FEWEST_SAMPLES} samples of the output, and has {count}")
    inputs = [x[: len(z)] for x in inputs]
    if any(np.ptp(x) == 0 for x in inputs):
        raise BadInput("an input of the estimator never moves: log a test in which it does")
    centred = [x - x.mean() for x in inputs]
    if y2 is None and count == len(z):
        poles, zeros, level = _armax(centred[0], z)
        rmse = _output_error(centred, z, poles, zeros)[1].std()
    else:
        poles = _search(lambda poles: _output_error(centred, z, poles)[1])
        weights, errors = _output_error(centred, z, poles)
        zeros, level, rmse = weights[3:], weights[0], errors.std()
    offset = level - np.repeat([x.mean() for x in inputs], 2) @ zeros / poles.sum()
    return Estimator(*map(float, (*np.pad(zeros, (0, 4 - len(zeros))), *poles[1:], offset, rmse)))


def _search(errors: Callable[[Array], Array]) -> Array:
    """The stable polynomial 1 + f1·q⁻¹ + f2·q⁻² with the least squared errors."""

    def stable(x: Array) -> Array:
        k1, k2 = np.tanh(x)  # reflection coefficients: the roots are stable when both lie within ±1
        return np.array([1, k1 * (1 + k2), k2])

    grid = product((-4, -3, -2, -1, 0, 1), (-1, 0, 0.5, 1, 2))
    starts = sorted(map(np.array, grid), key=lambda x: float(np.sum(errors(stable(x)) ** 2)))[:3]
    found = (least_squares(lambda x: errors(stable(x)), start, bounds=(-7, 7)) for start in starts)
    return stable(min(found, key=lambda result: result.cost).x)


def _free(poles: Array, count: int) -> list[Array]:
    """A level, and the two responses to an unknown starting state."""
    return [np.ones(count), *(lfilter([1], poles, np.arange(count) == k) for k in (0, 1))]


def _solve(columns: list[Array], target: Array) -> tuple[Array, Array]:
    matrix = np.column_stack(columns)[known := np.isfinite(target)]
    scale = np.maximum(np.linalg.norm(matrix, axis=0), 1e-9)
    weights = np.linalg.lstsq(matrix / scale, target[known])[0] / scale
    return weights, target[known] - matrix @ weights


def _past(x: Array, poles: Array) -> list[Array]:
    return [lfilter([0, 1], poles, x), lfilter([0, 0, 1], poles, x)]


def _output_error(
    inputs: list[Array], z: Array, poles: Array, zeros: Array | None = None
) -> tuple[Array, Array]:
    forced = [column for x in inputs for column in _past(x, poles)]
    if zeros is None:
        return _solve(_free(poles, len(z)) + forced, z)
    return _solve(_free(poles, len(z)), z - zeros @ forced)


def _armax(u: Array, z: Array) -> tuple[Array, Array, float]:
    """A·z = B·u + C·e. Given C, the prediction error (A·z − B·u)/C is linear in A and B."""
    centred = z - z.mean()

    def predict(noise: Array) -> tuple[Array, Array]:
        columns = _free(noise, len(z)) + _past(-centred, noise) + _past(u, noise)
        return _solve(columns, lfilter([1], noise, centred))

    weights = predict(_search(lambda noise: predict(noise)[1]))[0]
    poles, zeros = np.array([1, *weights[3:5]]), weights[5:]
    if np.abs(np.roots(poles)).max() >= 1:
        raise BadInput("the fitted estimator is unstable: log a longer test, or add a secondary measurement")
    return poles, zeros, float(_output_error([u], z, poles, zeros)[0][0])
