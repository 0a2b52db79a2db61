"""The two-point reaction curve: a lag and a delay from the times to 28.3% and 63.2% of one step."""

import numpy as np

from dcsblocks.files.errors import BadInput
from dcsblocks.tuning.identify.fit import Data, Fit, Form
from dcsblocks.tuning.identify.response import Transfer
from dcsblocks.tuning.records.numbers import Array


def first_step(data: Data) -> Data:
    """The record up to the input's second move."""
    (moves,) = data.inputs
    sizes = np.abs(np.diff(moves.level, prepend=0))
    large = moves.t[sizes > 0.1 * np.ptp(moves.level)]
    kept = data.t <= (large[1] if len(large) > 1 else np.inf)
    if not len(large) or (data.t[kept] > large[0]).sum() < 10 or data.t[0] > large[0]:
        raise BadInput("the two-point method needs one sharp step, with a sample before it and ten after")
    return data._replace(t=data.t[kept], y=data.y[kept])


def two_point(data: Data) -> Fit:
    """1 − exp(−x) is 0.283 at x = 1/3 and 0.632 at x = 1."""
    (moves,) = data.inputs
    start = moves.t[np.argmax(np.abs(np.diff(moves.level, prepend=0)) > 0.1 * np.ptp(moves.level))]
    level = float(data.y[data.t <= start].mean())
    change = data.y[data.t >= data.t[-1] - 0.1 * (data.t[-1] - start)].mean() - level
    step = np.median(moves.level[(moves.t >= start) & (moves.t < data.t[-1])])
    if not change or not step:
        raise BadInput("the two-point method needs an output that ends away from where it started")
    after = data.t >= start
    t, share = data.t[after] - start, (data.y[after] - level) / change
    early, late = (t[0] + _time_below(t, share, 1 - np.exp(-x)) for x in (1 / 3, 1))
    lag = max(1.5 * float(late - early), data.shortest_lag)
    path = Transfer(float(change / step), (lag,), max(float(late) - lag, 0))
    return Fit(Form(1), [path], level, 0.0, data.y - level - path.response(moves, data.t))


def _time_below(t: Array, share: Array, mark: float) -> float:
    """The crossing time of a rising curve; unlike the first crossing, noise does not bring it forward."""
    low, high = np.minimum(share[:-1], share[1:]), np.maximum(share[:-1], share[1:])
    return float(np.diff(t) @ np.clip((mark - low) / (high - low + 1e-12), 0, 1))
