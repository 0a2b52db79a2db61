"""The simplest form of model that fits."""

import numpy as np

from dcsblocks.tuning.identify.fit import Data, Fit, Form, extend, refine, search
from dcsblocks.tuning.identify.noise import independent


def better(data: Data, richer: Fit, simpler: Fit, ratio: float = 0.9) -> bool:
    """Whether it gains more than chance would, and enough to see on a plot."""
    if richer.rmse >= ratio * simpler.rmse or simpler.rmse**2 - richer.rmse**2 < (1e-3 * np.ptp(data.y)) ** 2:
        return False
    worth = max(independent(richer.errors), min(15, len(data.t) / 2))
    return bool(simpler.rmse > richer.rmse * np.exp(6 / worth))


def candidates(data: Data, drifting: bool) -> dict[str, Fit]:
    """The best fit of each kind. A drift can mimic a lag, so it needs more proof unless the baseline shows it."""
    plain = _self_regulating(data, search(data, Form(1)))
    extras = (Form(1, unsettled=True), Form(1, drift=True))
    first = min((search(data, form) for form in extras), key=lambda fit: fit.rmse)
    ratio = 0.9 if drifting else 0.5
    found = plain
    if better(data, first, plain["fopdt"], ratio):
        freer = _self_regulating(data, first)
        if first.rmse < plain["sopdt"].rmse or better(data, freer["sopdt"], plain["sopdt"], ratio):
            found = freer
    ramp = search(data, Form(0, integrating=True))
    lagged = extend(data, Form(1, integrating=True), ramp)
    # With a lag near the record's length it would be a double integrator.
    short = all(path.lags[0] < data.span / 4 for path in lagged.paths)
    return found | {"integrating": lagged if short and better(data, lagged, ramp) else ramp}


def _self_regulating(data: Data, first: Fit) -> dict[str, Fit]:
    second = extend(data, first.form._replace(lags=2), first)
    form = second.form._replace(lead=True)
    # A large lead overshoots, so the first-order fit sees only the fast lag.
    slow = [path._replace(lags=(data.span / 10, 2 * path.lags[0])) for path in first.paths]
    zeros = [extend(data, form, first), refine(data, form, second.paths), refine(data, form, slow)]
    zero = min(zeros, key=lambda fit: fit.rmse)
    return {"fopdt": first, "sopdt": zero if better(data, zero, second) else second}


def simplest(data: Data, fits: dict[str, Fit]) -> Fit:
    first, second, ramp = fits["fopdt"], fits["sopdt"], fits["integrating"]
    # Two lags longer than the record only bend a curve: their gain means nothing.
    seen = all(min(path.lags) < data.span / 2 for path in second.paths)
    best = second if seen and better(data, second, first) else first
    settles = all(
        2 * max(path.lags) < data.watched(moves) for path, moves in zip(best.paths, data.inputs, strict=True)
    )
    if settles:
        return ramp if better(data, ramp, best) else best
    return best if best.rmse < 0.9 * ramp.rmse and ramp.rmse > 1e-3 * np.ptp(data.y) else ramp
