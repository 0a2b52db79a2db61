"""Simple models of a path, by Skogestad's half rule or by fitting its step response."""

from dataclasses import replace

import numpy as np
from scipy.optimize import least_squares

from dcsblocks.tuning.linear import Array, Path, Refused, Term

CLOSE_ENOUGH = 0.02  # RMS step error, as a share of the gain, at which one lag will do


def half_rule(term: Term, order: int = 1) -> Term:
    """Keeps `order` poles. Half the next lag joins the last one kept; all else becomes dead time.

    An integrator or an unstable pole is kept first, and takes no half: an infinite lag gains nothing by it.
    """
    if any(lead > 0 for lead in term.leads):
        raise Refused("the half rule does not cover a positive lead")
    if (room := order - term.integrators - len(term.unstable)) < 0:
        raise Refused("the process has more integrating and unstable poles than the rule covers")
    lags = sorted((lag for lag in term.lags if lag > 0), reverse=True)
    kept, dropped = lags[:room], lags[room:]
    if dropped and (kept or term.integrators):
        dropped[0] /= 2
        kept[-1:] = [lag + dropped[0] for lag in kept[-1:]]
    poles = (*sorted(kept, reverse=True), *(-time for time in term.unstable))
    return replace(term, lags=poles, leads=(), delay=term.delay + sum(dropped) - sum(term.leads))


def step_error(model: Term, path: Path) -> float:
    """RMS difference of the step responses, as a share of the path's gain."""
    difference = Path((model,)).step(path.horizon)[1] - path.step(path.horizon)[1]
    return float(np.sqrt(np.mean(difference**2))) / abs(path.gain)


def fit(path: Path, order: int = 1, lead: bool = False) -> Term:
    """The model with the path's own gain whose step response is nearest in least squares."""
    if not path.settles:
        raise Refused("only a stable process that does not integrate can be reduced by fitting")
    if abs(path.gain) <= 1e-9 * sum(abs(term.gain) for term in path.terms):
        raise Refused("the steady-state gain is zero")
    span, points = path.horizon, 512
    wanted = path.step(span, points)[1]

    def model(x: Array) -> Term:
        delay, *times = (float(value) * span for value in x)
        return Term(path.gain, tuple(sorted(times[:order], reverse=True)), delay, tuple(times[order:]))

    def error(x: Array) -> Array:
        return np.asarray((Path((model(x),)).step(span, points)[1] - wanted) / path.gain)

    lag = max((span - path.delay) / span / 10, 1e-3)
    starts = [
        [min(delay / span, 1.0), *(lag / 2**n for n in range(order)), *zero]
        for delay in (path.delay, max(term.delay for term in path.terms))
        for zero in ([[-lag], [2 * lag]] if lead else [[]])
    ]
    low = [0.0, *[1e-5] * order, *[-np.inf] * lead]
    fits = [least_squares(error, start, bounds=(low, np.inf), x_scale=lag, max_nfev=60) for start in starts]
    return model(min(fits, key=lambda result: result.cost).x)


def reduce(path: Path, order: int = 1) -> Term:
    """`order` poles and a dead time: by the half rule where it applies, or else by fitting."""
    if len(path.terms) == 1 and all(lead < 0 for lead in path.terms[0].leads):
        return half_rule(path.terms[0], order)
    return fit(path, order)


def simplest(path: Path) -> Term:
    """One lag if that is close, or else two lags and a lead. A path already that simple is kept."""
    if len(path.terms) == 1 and path.settles:
        term = path.terms[0]
        if (len(term.lags), len(term.leads)) in ((1, 0), (2, 1)):
            return term
    first = fit(path)
    if step_error(first, path) <= CLOSE_ENOUGH:
        return first
    return min(first, fit(path, 2, lead=True), key=lambda model: step_error(model, path))
