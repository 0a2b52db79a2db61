"""Tuning rules. K, τ and θ are the gain, lag and dead time of the reduced process, and R is θ/τ."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from dcsblocks.files.values import format_duration
from dcsblocks.tuning import decouple, twodof
from dcsblocks.tuning.linear import Path, Refused, Term
from dcsblocks.tuning.margins import ultimate
from dcsblocks.tuning.pid import Pid
from dcsblocks.tuning.reduce import fit, reduce

_ABBAS = {
    "p": (0.127, 0.247, -1.050, 0.918, -0.838, 0.295),
    "pi": (0.148, 0.186, -1.045, 0.497, -0.464, 0.590),
    "pid": (0.177, 0.348, -1.002, 0.531, -0.359, 0.713),
}


@dataclass
class Request:
    """What a rule is asked for. It notes here the model and λ it used, and its warnings."""

    path: Path
    controller: str = "pid"
    lam: float | None = None
    overshoot: float = 0.1
    by_fitting: bool = False
    model: Term | None = None
    used_lam: float | None = None
    warnings: list[str] = field(default_factory=list)

    def reduced(self, order: int = 1) -> Term:
        fitting = self.by_fitting and self.path.settles
        self.model = fit(self.path, order) if fitting else reduce(self.path, order)
        return self.model

    def first_order(self) -> tuple[float, float, float]:
        if not self.path.settles:
            raise Refused("the rule needs a stable process that does not integrate")
        if not (model := self.reduced()).lags:
            raise Refused("the rule needs a process with a lag")
        return model.gain, model.lags[0], model.delay

    def ratio(self, highest: float = 1.0) -> tuple[float, float, float, float]:
        """K, τ, θ and R, for a rule made for R from 0.1 to `highest`."""
        gain, tau, theta = self.first_order()
        if theta < 1e-6 * tau:
            raise Refused("the rule needs a dead time")
        if not 0.1 <= (r := theta / tau) <= highest:
            self.warnings.append(f"dead time over lag is {r:.3g}, outside the range 0.1 to {highest:g}")
        return gain, tau, theta, r

    def closed(self, default: float, least: float = 0.0) -> float:
        """λ. With no dead time to go by, it is a fifth of the longest time constant."""
        if self.lam is not None and self.lam < least:
            self.warnings.append(f"lambda is below the rule's minimum of {format_duration(least)}")
        self.used_lam = self.lam or max(default or 0.2 * max(self.path.times, default=0.0), least)
        if not self.used_lam:
            raise Refused("the process has no time constant to go by: give --lambda")
        return self.used_lam


def _ziegler_nichols(ask: Request) -> Pid:
    if ask.path.integrators:  # the rule needs only the reaction rate, K/τ
        model = ask.reduced()
        if not (theta := model.delay):
            raise Refused("the rule needs a dead time")
        k = 1 / (model.gain * theta)
    else:
        gain, _, theta, r = ask.ratio()
        k = 1 / (gain * r)
    return {"p": Pid(k), "pi": Pid(0.9 * k, 3.33 * theta), "pid": Pid(1.2 * k, 2 * theta, theta / 2)}[
        ask.controller
    ]


def _ziegler_nichols_closed(ask: Request) -> Pid:
    k, period = ultimate(ask.path)
    return {"p": Pid(k / 2), "pi": Pid(0.45 * k, period / 1.2), "pid": Pid(0.6 * k, period / 2, period / 8)}[
        ask.controller
    ]


def _cohen_coon(ask: Request) -> Pid:
    gain, _, theta, r = ask.ratio()
    return {
        "p": Pid((1 + r / 3) / r / gain),
        "pi": Pid((0.9 + r / 12) / r / gain, theta * (30 + 3 * r) / (9 + 20 * r)),
        "pid": Pid((4 / 3 + r / 4) / r / gain, theta * (32 + 6 * r) / (13 + 8 * r), 4 * theta / (11 + 2 * r)),
    }[ask.controller]


def _itae_load(ask: Request) -> Pid:
    gain, tau, _, r = ask.ratio()
    return {
        "p": Pid(0.49 * r**-1.084 / gain),
        "pi": Pid(0.859 * r**-0.977 / gain, tau * r**0.68 / 0.674),
        "pid": Pid(1.357 * r**-0.947 / gain, tau * r**0.738 / 0.842, 0.381 * tau * r**0.995),
    }[ask.controller]


def _itae_setpoint(ask: Request) -> Pid:
    gain, tau, _, r = ask.ratio()
    if ask.controller == "pi":
        return Pid(0.586 * r**-0.916 / gain, tau / (1.03 - 0.165 * r))
    return Pid(0.965 * r**-0.855 / gain, tau / (0.796 - 0.147 * r), 0.308 * tau * r**0.929)


def _pade_pid(gain: float, tau: float, theta: float, lam: float, filter: float = 0.0) -> Pid:
    return Pid(
        (tau + theta / 2) / (lam + theta) / gain, tau + theta / 2, tau * theta / (2 * tau + theta), filter
    )


def synthesis_inverse(model: Term, lam: float) -> Pid:
    """Direct synthesis for K(1 − ns)/((τ1·s + 1)(τ2·s + 1))."""
    (tau1, tau2), n = model.lags, -sum(model.leads)
    total = tau1 + tau2
    return Pid(total / (model.gain * (2 * n + lam)), total, tau1 * tau2 / total, n * lam / (2 * n + lam))


def synthesis_unstable(model: Term, lam1: float, lam2: float) -> Pid:
    """Direct synthesis for K/((σs + 1)(τs − 1)), with two closed-loop time constants."""
    (tau,), sigma = model.unstable, sum(lag for lag in model.lags if lag > 0)
    n = lam1 + lam2 + lam1 * lam2 / tau
    return Pid((sigma + n) * tau / (-model.gain * lam1 * lam2), sigma + n, sigma * n / (sigma + n))


def _direct_synthesis(ask: Request) -> Pid:
    if ask.path.unstable and not ask.path.integrators:
        model = ask.reduced(2 if ask.controller == "pid" else 1)
        if len(model.unstable) > 1:
            raise Refused("the rule covers only one unstable pole")
        if model.delay:
            ask.warnings.append("for an unstable process the rule ignores the dead time")
        lam = ask.closed(model.delay)
        return synthesis_unstable(model, lam, lam)
    term, *others = ask.path.terms
    inverse = ask.path.settles and len(term.lags) == 2 and len(term.leads) == 1 and term.leads[0] < 0
    if inverse and not others and not term.delay and ask.controller == "pid":
        ask.model = term
        return synthesis_inverse(term, ask.closed(-term.leads[0]))
    gain, tau, theta = ask.first_order()
    lam = ask.closed(theta)
    if ask.controller == "pi":
        return Pid(tau / (lam + theta) / gain, tau)
    return _pade_pid(gain, tau, theta, lam, lam * theta / (2 * (lam + theta)))


def _imc(ask: Request) -> Pid:
    gain, tau, theta = ask.first_order()
    if ask.controller == "pi":
        return Pid(tau / ask.closed(theta, max(1.7 * theta, 0.2 * tau)) / gain, tau)
    return _pade_pid(gain, tau, theta, ask.closed(theta, max(0.25 * theta, 0.2 * tau)))


def _imc_improved(ask: Request) -> Pid:
    gain, tau, theta = ask.first_order()
    return Pid((tau + theta / 2) / ask.closed(theta, max(1.7 * theta, 0.2 * tau)) / gain, tau + theta / 2)


def _simc(ask: Request) -> Pid:
    if ask.path.unstable:
        raise Refused("the rule does not cover an unstable process")
    model = ask.reduced(2 if ask.controller == "pid" else 1)
    total = ask.closed(model.delay) + model.delay
    if model.integrators:
        return Pid.from_series(1 / (model.gain * total), 4 * total, sum(model.lags))
    if not model.lags:
        raise Refused("the rule needs a process with a lag")
    tau = model.lags[0]
    return Pid.from_series(tau / total / model.gain, min(tau, 4 * total), sum(model.lags[1:]))


def _abbas(ask: Request) -> Pid:
    gain, tau, theta, r = ask.ratio(5.0)
    a, b, c, d, e, f = _ABBAS[ask.controller]
    k = (a + b * r**c) / (d + e * math.pow(ask.overshoot, f)) / gain
    t1, t2 = tau + theta / 2, tau * theta / (2 * tau + theta)
    return {"p": Pid(k), "pi": Pid(k, t1), "pid": Pid(k, t1, t2)}[ask.controller]


def _zhang(ask: Request) -> Pid:
    model = ask.reduced()
    return twodof.load_controller(model, ask.closed(model.delay))


def _chien(ask: Request) -> Pid:
    term, *others = ask.path.terms
    if not ask.path.settles:
        raise Refused("the rule needs a stable process that does not integrate")
    if others or len(term.lags) > 2 or len(term.leads) > 1:
        term = fit(ask.path, 2, lead=True) if others or term.leads else ask.reduced(2)
    if len(term.lags) != 2:
        raise Refused("the rule needs a process with two lags")
    ask.model = term
    pi, lead, lag = decouple.without_predictor(term)
    return Pid.from_series(pi.k, pi.t1, lead, lag)


class Rule(NamedTuple):
    settings: Callable[[Request], Pid]
    controllers: tuple[str, ...] = ("p", "pi", "pid")


RULES = {
    "ziegler-nichols": Rule(_ziegler_nichols),
    "ziegler-nichols-closed": Rule(_ziegler_nichols_closed),
    "cohen-coon": Rule(_cohen_coon),
    "itae-load": Rule(_itae_load),
    "itae-setpoint": Rule(_itae_setpoint, ("pi", "pid")),
    "direct-synthesis": Rule(_direct_synthesis, ("pi", "pid")),
    "imc": Rule(_imc, ("pi", "pid")),
    "imc-improved": Rule(_imc_improved, ("pi",)),
    "simc": Rule(_simc, ("pi", "pid")),
    "abbas": Rule(_abbas),
    "zhang": Rule(_zhang, ("pid",)),
    "chien": Rule(_chien, ("pid",)),
}
