"""What scatter says: its size, its spikes, and how sure a fit can be."""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from dcsblocks.tuning.identify.fit import Data, Fit, background
from dcsblocks.tuning.identify.response import Transfer
from dcsblocks.tuning.records.numbers import Array

WINDOW = 9  # samples: a run of up to four can be a spike


def smooth(values: Array) -> Array:
    return np.asarray(median_filter(values, WINDOW, mode="mirror"))


def scatter(values: Array) -> float:
    """The standard deviation of white noise, from second differences, which trends and spikes hardly move."""
    return float(np.percentile(np.abs(np.diff(values, 2)), 80) / (1.2816 * np.sqrt(6)))


def spikes(values: Array, travel: float) -> NDArray[np.bool_]:
    """Samples far from their neighbours, both for the noise and for the signal's whole travel."""
    return np.abs(values - smooth(values)) > max(7 * scatter(values), 0.03 * travel)


def independent(errors: Array) -> float:
    """How many independent samples these correlated errors are worth."""
    count = len(errors)
    spectrum = np.abs(np.fft.rfft(errors - errors.mean(), 2 * count)) ** 2
    covariance = np.fft.irfft(spectrum)[:count]
    if covariance[0] <= 0:
        return count
    return float(count / (1 + 2 * covariance[1 : np.argmax(covariance <= 0)].sum() / covariance[0]))


def margins(data: Data, fit: Fit) -> list[Transfer]:
    """Half the width of each parameter's 95% interval, from the model linearised at the fit."""
    columns = background(data, fit.form, fit.paths)
    skipped = len(columns)
    for path, moves in zip(fit.paths, data.inputs, strict=True):
        now, step = path.response(moves, data.t), 1e-3 * min([*path.lags, data.interval])
        columns.append(path._replace(gain=1).response(moves, data.t))
        nudged = [path._replace(delay=path.delay + step)]
        nudged += [path._replace(lead=path.lead + step)] * fit.form.lead
        for i, lag in enumerate(path.lags):
            nudged.append(path._replace(lags=(*path.lags[:i], lag + step, *path.lags[i + 1 :])))
        columns += [(other.response(moves, data.t) - now) / step for other in nudged]
    products = np.array([[a @ b for b in columns] for a in columns])
    scale = np.sqrt(np.diag(products)) + 1e-100
    inverse = np.linalg.inv(products / np.outer(scale, scale) + 1e-12 * np.eye(len(scale)))
    count = len(data.t)
    variance = fit.rmse**2 * count / max(count - len(scale), 1) * count / independent(fit.errors)
    widths = (2 * np.sqrt(variance * np.abs(np.diag(inverse))) / scale)[skipped:].reshape(len(fit.paths), -1)
    lead = fit.form.lead
    return [
        Transfer(row[0], tuple(row[2 + lead :]), row[1], row[2] if lead else 0.0) for row in widths.tolist()
    ]
