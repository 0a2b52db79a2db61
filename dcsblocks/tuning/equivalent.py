"""Each linear strategy as a function of s: the C in u = −C·y, and what decides its stability.

A PID is its own feedback controller. So is the error PID of a Robust Smith predictor, and the load PID of the
two-degree-of-freedom scheme: in both, the rest is a feedforward of the set point that never sees y.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from dcsblocks.tuning.decouple import Pairing, PathController
from dcsblocks.tuning.linear import Array, Matrix, Path, Response, Term
from dcsblocks.tuning.margins import nyquist_stable
from dcsblocks.tuning.pid import Pid


@dataclass(frozen=True)
class Decoupled:
    """e = r − Pm·v − F·(y − P·v), v = PI(e/n), u = D·v. With no models there is no predictor."""

    pairing: Pairing
    decoupler: Matrix
    controllers: Mapping[int, PathController]
    models: Mapping[int, Term] | None = None
    filters: Sequence[float] = ()

    def _parts(self, s: Array) -> tuple[Array, Array, Array]:
        """The matrices in v = R·r − Y·y − V·v."""
        outputs, inputs = len(self.pairing), len(self.decoupler.rows)
        r, y = np.zeros((2, len(s), inputs, outputs), complex)
        inner = np.zeros((len(s), outputs, inputs), complex)
        for i, paired in enumerate(self.pairing):
            smoothing = 1 / (1 + self.filters[i] * s) if self.filters else 1.0
            for j in paired:
                pi, lead, lag = self.controllers[j]
                r[:, j, i] = pi(s) / len(paired)
                y[:, j, i] = r[:, j, i] * smoothing * (1 + lead * s) / (1 + lag * s)
                if self.models:
                    inner[:, i, j] = replace(self.models[j], delay=0.0)(s) - smoothing * self.models[j](s)
        return r, y, r @ inner

    def __call__(self, s: Array) -> Array:
        _, y, v = self._parts(s)
        feedback: Array = self.decoupler(s) @ np.linalg.solve(np.eye(v.shape[1]) + v, y)
        return feedback

    def closed_loop(self, plant: Matrix) -> Response:
        """From the set points to the outputs."""

        def response(s: Array) -> Array:
            (r, y, v), forward = self._parts(s), plant(s) @ self.decoupler(s)
            outputs: Array = forward @ np.linalg.solve(np.eye(v.shape[1]) + v + y @ forward, r)
            return outputs

        return response

    def is_stable(self, plant: Matrix, omega: Array) -> bool:
        """For a stable plant. The loop is broken at v, since C itself may have unstable poles."""

        def loop(s: Array) -> Array:
            _, y, v = self._parts(s)
            total: Array = v + y @ plant(s) @ self.decoupler(s)
            return total

        return nyquist_stable(loop, omega)


@dataclass(frozen=True)
class Smith:
    """The PID sees Gm·u + F·(y − Gm·e^(−θs)·u) and, for an inverse response, g°·λ·s·u."""

    pid: Pid
    model: Term
    filter: float = 0.0
    lam: float = 0.0

    def _inner(self, s: Array) -> Array:
        direct = replace(self.model, delay=0.0)
        regular = replace(direct, leads=tuple(lead for lead in direct.leads if lead > 0))
        inner: Array = direct(s) + regular(s) * self.lam * s - self.model(s) / (1 + self.filter * s)
        return inner

    def __call__(self, s: Array) -> Array:
        feedback: Array = self.pid(s) / (1 + self.filter * s) / (1 + self.pid(s) * self._inner(s))
        return feedback

    def is_stable(self, plant: Path, omega: Array) -> bool:
        return nyquist_stable(
            lambda s: self.pid(s) * (self._inner(s) + plant(s) / (1 + self.filter * s)),
            omega,
            len(plant.unstable),
        )
