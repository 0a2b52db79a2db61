"""Reasons not to trust a fit, each with what to do about it."""

from collections.abc import Iterator

import numpy as np
from scipy.stats import spearmanr

from dcsblocks.files.values import format_duration
from dcsblocks.tuning.identify.fit import LONGEST_LAG, Data, Fit
from dcsblocks.tuning.identify.noise import independent, scatter
from dcsblocks.tuning.identify.response import Transfer
from dcsblocks.tuning.records.log import Signal

CLOSED_LOOP = (
    "closed-loop data can give the controller's inverse in place of the process: repeat the test in MAN"
)


def about(seconds: float) -> str:
    return format_duration(float(f"{seconds:.4g}"))


def feedback(u: Signal, y: Signal) -> bool:
    """Whether the input answers the output's wiggles at once, as only a controller does."""
    t = y.t[:50_000]
    answer, wiggle = np.diff(u.at(t), 2), np.diff(y.v[: len(t)], 2)
    for late in (0, 1):
        a, w = answer[late:], wiggle[: len(wiggle) - late]
        a, w = a[a != 0], w[a != 0]
        busy = len(a) > max(20, 0.3 * len(t)) and np.ptp(a) and np.ptp(w)
        if busy and abs(spearmanr(a, w).statistic) > 0.3 + 3 / np.sqrt(len(a)):
            return True
    return False


def explained(data: Data, fit: Fit) -> float:
    """The share of the output's variance."""
    return float(1 - fit.rmse**2 / data.y.var())


def of_fit(data: Data, fit: Fit) -> Iterator[str]:
    misfit = np.sqrt(max(fit.rmse**2 - scatter(fit.errors) ** 2, 0))
    if (share := explained(data, fit)) < 0.8:
        yield f"poor fit: the model explains only {share:.0%} of the variance; make larger steps, or check the columns"
    elif misfit > 0.1 * data.y.std() and independent(fit.errors) < len(data.t) / 3:
        yield "the errors follow a pattern: a load, a nonlinearity or another input is at work; see --report"
    if fit.form.drift:
        yield f"drifts with no input to cause it: a steady slope of {fit.drift * 3600:.3g} an hour was taken out"
    if fit.form.unsettled:
        yield "is not at rest when the record starts: its drift towards rest was fitted too"
    steps = np.diff(data.t)
    beside = np.maximum(np.r_[steps[1:], 0], np.r_[0, steps[:-1]])
    if len(gaps := np.flatnonzero(steps > 20 * np.maximum(beside, data.interval))):
        gap = f"{about(steps[gaps[0]])} after {about(data.t[gaps[0]])}"
        yield f"has a gap of {gap}: the fit is wrong if the clock changed or an input moved unseen"


def of_path(data: Data, index: int, path: Transfer, margin: Transfer | None) -> Iterator[str]:
    watched = data.watched(data.inputs[index]) - path.delay
    slowest = max(path.lags, default=0)
    if watched < 3 * data.interval:
        yield "the dead time is at its upper bound: the record ends before the response"
    if not path.integrating:
        if slowest > 0.9 * LONGEST_LAG * data.span:
            yield "the lag is at its upper bound, so gain and lag mean nothing: try --model integrating"
        elif watched < 3 * slowest:
            yield (
                f"the record is too short: it ends {about(max(watched, 0))} into a lag of {about(slowest)}, "
                "so the gain is extrapolated, or the process is integrating; log until the output settles"
            )
        if slowest < data.interval / 2:
            yield "the lag is near its lower bound, shorter than the samples can show: log faster"
        elif min(path.lags) < 1.1 * data.shortest_lag:
            yield "the second lag is at its lower bound: one lag is enough"
    if margin and margin.gain > 0.25 * abs(path.gain):
        yield "the gain is uncertain by more than 25%: make larger or more steps, one input at a time"
    elif margin and margin.delay > max(0.5 * (path.delay + sum(path.lags)), 2 * data.interval):
        yield "the dead time is uncertain: make larger or sharper steps"
