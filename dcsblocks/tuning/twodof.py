"""Two-degree-of-freedom design for a first-order or integrating process (Zhang, Gu, Wang and Xu, 2004)."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from dcsblocks.tuning.linear import Array, Path, Refused, Term
from dcsblocks.tuning.margins import is_stable
from dcsblocks.tuning.pid import Pid
from dcsblocks.tuning.simulate import Responses, simulate


def beta(model: Term, lam: float) -> float:
    """The lead of the complementary sensitivity, (β·s + 1)·e^(−θs)/(λ·s + 1)²."""
    if len(model.lags) + model.integrators != 1 or model.leads:
        raise Refused("the process needs exactly one lag, unstable pole or integrator")
    if model.integrators:
        return 2 * lam + model.delay
    tau = -model.lags[0]
    if 0 < tau <= model.delay:
        raise Refused("the dead time must be shorter than the unstable time constant")
    return tau * ((1 + lam / tau) ** 2 * math.exp(model.delay / tau) - 1)


def load_controller(model: Term, lam: float) -> Pid:
    b, theta = beta(model, lam), model.delay
    second, third = lam**2 + b * theta - theta**2 / 2, theta**3 / 6 - b * theta**2 / 2
    if model.integrators:
        m, q = third / second, (b * theta**3 / 6 - theta**4 / 24) / second
        return Pid((b - m) / (model.gain * second), b - m, -q / (b - m) - m)
    # K/(τs − 1) is −K/(1 − τs), so one formula serves stable and unstable processes.
    gain, tau, d = -model.gain, -model.lags[0], 2 * lam + theta - b
    ti = b - tau - second / d
    td = (-tau * b - third / d) / ti - second / d
    return Pid(-ti / (gain * d), ti, 0.0 if abs(td) < 1e-9 * abs(ti) else td)


def robustly_stable(model: Term, lam: float, omega: Array, uncertainty: Array) -> bool:
    """`uncertainty` bounds the multiplicative model error at each frequency."""
    peak = np.abs(beta(model, lam) * 1j * omega + 1) / np.abs(lam * 1j * omega + 1) ** 2
    return bool((peak * uncertainty < 1).all())


def tcs_for_rise(rise: float) -> float:
    """The set-point response is first order, so it goes from 10% to 90% in τcs·ln 9."""
    return rise / math.log(9)


def lambda_for_peak(model: Term, peak: float, ratio: float = Pid.ratio) -> float:
    """The largest, and so most robust, λ that keeps the response to a unit load within this peak."""
    return _largest_lambda(model, ratio, lambda responses: responses.load_peak, peak)


def lambda_for_ise(model: Term, ise: float, ratio: float = Pid.ratio) -> float:
    """The largest λ that meets this ISE after a unit load. ISE has a minimum, so a smaller λ may too."""
    return _largest_lambda(model, ratio, lambda responses: responses.load_ise, ise)


def _largest_lambda(model: Term, ratio: float, measure: Callable[[Responses], float], most: float) -> float:
    path = Path((model,))

    def cost(lam: float) -> float:
        pid = replace(load_controller(model, lam), ratio=ratio)
        usable = pid.t1 > 0 and pid.t2 >= 0 and is_stable(path, pid)
        return measure(simulate(path, pid)) if usable else math.inf

    least, high = math.inf, None
    for low in (model.delay or min(path.times, default=1.0) / 10) * np.geomspace(30, 0.1, 50):
        if (least := min(least, cost(low))) <= most:
            high = high or low
            for _ in range(12):
                middle = (low + high) / 2
                low, high = (middle, high) if cost(middle) <= most else (low, middle)
            return float(low)
        high = low
    raise Refused(f"no λ reaches {most:g}: the least found is {least:.3g}")
