"""Least simulation error for one form of model. Lags and delays are searched; the rest is linear."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.signal import correlate

from dcsblocks.tuning.identify.response import Moves, Transfer
from dcsblocks.tuning.records.numbers import Array

SEARCH_SAMPLES = 2000
SEARCH_MOVES = 10_000
LONGEST_LAG = 100  # records


class Form(NamedTuple):
    lags: int
    lead: bool = False
    integrating: bool = False
    drift: bool = False  # a steady slope that no input causes
    unsettled: bool = False  # the record starts away from rest

    @property
    def kind(self) -> str:
        return "integrating" if self.integrating else "fopdt" if self.lags == 1 else "sopdt"


class Data(NamedTuple):
    inputs: list[Moves]
    t: Array
    y: Array
    interval: float  # the usual time between samples

    @property
    def span(self) -> float:
        return float(self.t[-1] - self.t[0])

    @property
    def shortest_lag(self) -> float:
        return self.interval / 20

    def watched(self, moves: Moves) -> float:
        """How long the record goes on after this input's first real move."""
        first = np.argmax(np.abs(moves.level) >= 0.1 * np.abs(moves.level).max())
        return max(float(self.t[-1] - moves.t[first]), self.interval)


class Fit(NamedTuple):
    form: Form
    paths: list[Transfer]
    level: float  # of the output, at rest with the inputs at their first values
    drift: float  # per second
    errors: Array

    @property
    def rmse(self) -> float:
        return float(np.sqrt(np.mean(self.errors**2)))


def background(data: Data, form: Form, paths: list[Transfer]) -> list[Array]:
    """What the output may do with no input: a level, then a slope, then a fading start."""
    since = data.t - data.t[0]
    columns = [np.ones(len(since))]
    if form.drift or form.integrating:
        columns.append(since)
    if form.unsettled:
        columns.append(np.exp(-since / max(max(path.lags) for path in paths)))
    return columns


def solve(data: Data, form: Form, paths: list[Transfer]) -> Fit:
    """The best gains, leads and background for these lags and delays."""
    columns: list[Array | float] = []
    for path, moves in zip(paths, data.inputs, strict=True):
        columns += path.parts(moves, data.t)[: 1 + form.lead]
    count = len(columns)
    matrix = np.array(columns + background(data, form, paths))
    products = matrix @ matrix.T
    scale = np.sqrt(np.diag(products)) + 1e-100
    mean = data.y.mean()
    weights = np.linalg.lstsq(products / np.outer(scale, scale), matrix @ (data.y - mean) / scale)[0] / scale
    found = [
        path._replace(gain=float(own[0]), lead=float(own[1] / own[0]) if form.lead and own[0] else 0.0)
        for path, own in zip(paths, np.split(weights[:count], len(paths)), strict=True)
    ]
    drift = float(weights[count + 1]) if form.drift or form.integrating else 0.0
    return Fit(form, found, float(weights[count] + mean), drift, data.y - mean - weights @ matrix)


def refine(data: Data, form: Form, paths: list[Transfer], most_steps: int = 40) -> Fit:
    """The nearest minimum."""
    units = [min(sum(path.lags) + data.interval, data.span / 10) for path in paths]
    least, most = np.log([data.shortest_lag, LONGEST_LAG * data.span])
    low = np.array([[0.0] + [least] * form.lags for _ in paths]).ravel()
    high = np.array(
        [
            [data.watched(moves) / unit] + [most] * form.lags
            for moves, unit in zip(data.inputs, units, strict=True)
        ]
    ).ravel()
    start = np.ravel(
        [[path.delay / unit, *np.log(path.lags)] for path, unit in zip(paths, units, strict=True)]
    )
    start = np.clip(start, low + 1e-6, high - 1e-6)
    size = data.y.std() or 1.0

    def at(x: Array) -> Fit:
        rows = zip((x - 1 + start).reshape(len(paths), -1).tolist(), units, strict=True)
        trial = [
            Transfer(
                1, tuple(np.exp(sorted(row[1:])[::-1]).tolist()), max(row[0], 0) * unit, 0, form.integrating
            )
            for row, unit in rows
        ]
        return solve(data, form, trial)

    # Counting from one gives the solver the same first step whatever the unit of time.
    bounds = (low - start + 1, high - start + 1)
    ones = np.ones(len(start))
    return at(
        least_squares(lambda x: at(x).errors / size, ones, bounds=bounds, ftol=1e-6, max_nfev=most_steps).x
    )


def search(data: Data, form: Form) -> Fit:
    """From a grid of delays and lags, one input at a time, for a form with at most one lag."""
    lags = np.geomspace(data.interval, 2 * data.span, 8).tolist()
    choices = [(lag,) for lag in lags] if form.lags else [()]
    paths = [Transfer(1, choices[len(choices) // 2], 0, 0, form.integrating)] * len(data.inputs)
    fits = []
    for i in list(range(len(paths))) * min(2, len(paths)):
        ranked = []
        for delay in _delays(data, data.inputs[i]):
            trials = [
                [*paths[:i], paths[i]._replace(lags=own, delay=delay), *paths[i + 1 :]] for own in choices
            ]
            ranked.append(min((solve(data, form, trial) for trial in trials), key=lambda fit: fit.rmse))
        ranked.sort(key=lambda fit: fit.rmse)
        fits += [refine(data, form, fit.paths) for fit in [*ranked[:3], ranked[len(ranked) // 4]]]
        paths = min(fits, key=lambda fit: fit.rmse).paths
    best = min(fits, key=lambda fit: fit.rmse)
    # A square wave half a period later, with the gain's sign turned, fits almost as well.
    return min(
        (fit for fit in fits if fit.rmse <= 1.001 * best.rmse),
        key=lambda fit: sum(p.delay for p in fit.paths),
    )


def extend(data: Data, form: Form, simpler: Fit) -> Fit:
    """From a fit with one lag fewer, trading some of its delay or lag for the new one."""
    fits = []
    for of_delay, of_lag in ((0.3, 0.02), (0.6, 0.35), (1.0, 0.1)):
        starts = []
        for path in simpler.paths:
            lag = of_delay * path.delay / 2 + of_lag * sum(path.lags) + data.interval / 4
            kept = tuple(old * (1 - of_lag) for old in path.lags)
            starts.append(path._replace(lags=(*kept, lag), delay=path.delay * (1 - of_delay)))
        fits.append(refine(data, form, starts))
    return min(fits, key=lambda fit: fit.rmse)


def _delays(data: Data, moves: Moves) -> list[float]:
    longest = 0.9 * data.watched(moves)
    grid = np.linspace(data.t[0], data.t[-1], min(int(data.span / data.interval) + 2, 20_000))
    u = moves.level[np.maximum(np.searchsorted(moves.t, grid, "right") - 1, 0)]
    # A busy input leaves a minimum too narrow for the grid; correlation finds it.
    echo = np.abs(correlate(np.diff(np.interp(grid, data.t, data.y)), np.diff(u)))[len(grid) - 2 :]
    peak = min(float(echo.argmax() * (grid[1] - grid[0])), longest)
    return [
        peak,
        *np.linspace(0, longest, 12).tolist(),
        *np.geomspace(data.interval, longest, 16)[:-1].tolist(),
    ]


def sketch(data: Data) -> Data:
    """A long record cut down to what a search needs, so that its cost does not grow with the rows."""
    inputs, end = [], data.t[-1]
    for moves in data.inputs:
        if len(moves.t) > SEARCH_MOVES:
            edges = np.linspace(moves.t[0], moves.t[-1], SEARCH_MOVES // 2)
            means = np.diff(np.interp(edges, moves.t, moves.area())) / np.diff(edges)
            if means.var() > 0.98 * np.average(
                (moves.level[:-1] - means.mean()) ** 2, weights=np.diff(moves.t)
            ):
                moves = Moves(np.r_[edges[0], edges[:-1]], np.r_[0, means])
            else:  # so busy that its first part is a whole test
                end = min(end, max(moves.t[SEARCH_MOVES], data.t[min(100, len(data.t) - 1)]))
        inputs.append(moves)
    inputs = [Moves(*(part[: max(2, np.searchsorted(moves.t, end))] for part in moves)) for moves in inputs]
    count = int(np.searchsorted(data.t, end, "right"))
    rows = np.arange(count)
    if count > 2 * SEARCH_SAMPLES:
        chosen = [np.linspace(0, count - 1, SEARCH_SAMPLES)]
        for moves in inputs:
            largest = moves.t[1:][np.argsort(-np.abs(np.diff(moves.level)))[:4]]
            chosen += [row + np.geomspace(1, count, 200) for row in np.searchsorted(data.t, largest)]
        rows = np.unique(np.minimum(np.concatenate(chosen), count - 1).astype(int))
    return data._replace(inputs=inputs, t=data.t[rows], y=data.y[rows])
