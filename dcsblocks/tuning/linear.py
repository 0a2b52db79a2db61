"""Linear models with exact dead times. Each is a function of the Laplace variable s."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Response = Callable[[Array], Array]  # of n values of s: n values, or n matrices


class Refused(ValueError):
    """A method does not apply to this model, or its result cannot be used."""


@dataclass(frozen=True)
class Term:
    """gain · Π(1 + lead·s) · e^(−delay·s) / (Π(1 + lag·s) · s^integrators). A negative lag is unstable."""

    gain: float
    lags: tuple[float, ...] = ()
    delay: float = 0.0
    leads: tuple[float, ...] = ()
    integrators: int = 0

    def __call__(self, s: Array) -> Array:
        value: Array = self.gain * np.exp(-self.delay * s) / s**self.integrators
        for lead in self.leads:
            value = value * (1 + lead * s)
        for lag in self.lags:
            value = value / (1 + lag * s)
        return value

    def __mul__(self, other: "Term") -> "Term":
        lags, leads = [*self.lags, *other.lags], [*self.leads, *other.leads]
        for lead in tuple(leads):
            if lead > 0 and lead in lags:  # an unstable pole is never cancelled
                lags.remove(lead)
                leads.remove(lead)
        return Term(
            self.gain * other.gain,
            tuple(sorted(lags, reverse=True)),
            self.delay + other.delay,
            tuple(leads),
            self.integrators + other.integrators,
        )

    def __truediv__(self, other: "Term") -> "Term":
        return self * Term(1 / other.gain, other.leads, -other.delay, other.lags, -other.integrators)

    @property
    def unstable(self) -> tuple[float, ...]:
        """T of each factor 1/(T·s − 1)."""
        return tuple(-lag for lag in self.lags if lag < 0)


@dataclass(frozen=True)
class Path:
    """A sum of terms: all that leads from one input to one output. With no terms it is zero."""

    terms: tuple[Term, ...] = ()

    @staticmethod
    def of(terms: Iterable[Term]) -> "Path":
        """Terms that differ only in gain become one."""
        gains: dict[Term, float] = {}
        for term in terms:
            shape = replace(term * Term(1.0), gain=1.0)
            gains[shape] = gains.get(shape, 0.0) + term.gain
        return Path(tuple(replace(shape, gain=gain) for shape, gain in gains.items() if gain))

    def __call__(self, s: Array) -> Array:
        return sum((term(s) for term in self.terms), np.zeros_like(s))

    def __add__(self, other: "Path") -> "Path":
        return Path.of(self.terms + other.terms)

    def __mul__(self, other: "Path") -> "Path":
        return Path.of(left * right for left in self.terms for right in other.terms)

    @property
    def integrators(self) -> int:
        return max((term.integrators for term in self.terms), default=0)

    @property
    def gain(self) -> float:
        """The steady-state gain or, if the path integrates, the final slope."""
        return sum(term.gain for term in self.terms if term.integrators == self.integrators)

    @property
    def delay(self) -> float:
        """The time before anything moves."""
        return min((term.delay for term in self.terms), default=0.0)

    @property
    def unstable(self) -> tuple[float, ...]:
        """Terms with the same unstable factor are taken to share one mode."""
        return tuple(sorted({time for term in self.terms for time in term.unstable}))

    @property
    def settles(self) -> bool:
        return not self.unstable and not self.integrators

    @property
    def times(self) -> list[float]:
        return [abs(time) for term in self.terms for time in (*term.lags, *term.leads, term.delay) if time]

    @property
    def horizon(self) -> float:
        """Long enough for a step response to end."""
        return max((term.delay + 7 * sum(map(abs, term.lags)) for term in self.terms), default=0.0) or 1.0

    def varied(self, gain: float = 1.0, lag: float = 1.0, delay: float = 1.0) -> "Path":
        """With every gain, lag and dead time multiplied by these factors."""
        return Path.of(
            replace(t, gain=t.gain * gain, lags=tuple(x * lag for x in t.lags), delay=t.delay * delay)
            for t in self.terms
        )

    def step(self, duration: float, points: int = 4096) -> tuple[Array, Array]:
        return step_response(self, duration, points, growth=1 / min(self.unstable, default=math.inf))


@dataclass(frozen=True)
class Matrix:
    """Paths by output, then by input."""

    rows: tuple[tuple[Path, ...], ...]

    @staticmethod
    def of(rows: Iterable[Iterable[Path]]) -> "Matrix":
        return Matrix(tuple(map(tuple, rows)))

    def __call__(self, s: Array) -> Array:
        return np.moveaxis(np.array([[path(s) for path in row] for row in self.rows]), -1, 0)

    def __matmul__(self, other: "Matrix") -> "Matrix":
        columns = list(zip(*other.rows, strict=True))
        return Matrix.of(
            [sum(map(Path.__mul__, row, column), Path()) for column in columns] for row in self.rows
        )

    @property
    def gains(self) -> Array:
        return np.array([[path.gain for path in row] for row in self.rows])

    @property
    def times(self) -> list[float]:
        return [time for row in self.rows for path in row for time in path.times]

    def varied(self, gain: float = 1.0, lag: float = 1.0, delay: float = 1.0) -> "Matrix":
        return Matrix.of([path.varied(gain, lag, delay) for path in row] for row in self.rows)


def step_response(
    system: Response, duration: float, points: int = 4096, growth: float = 0.0
) -> tuple[Array, Array]:
    """Times and values after a unit step, for a system with no pole to the right of `growth`.

    This sums the inverse Laplace integral by FFT, so dead times stay exact, even inside a loop. Damping
    makes the wrap-around e^−14 of the signal. The window rounds a jump over about three points either side.
    """
    period, index = 2 * duration, np.arange(points + 1)
    damping = growth + 14 / period
    s = damping + 2j * np.pi * index / period
    window = np.cos(np.pi * index / (2 * points)) ** 4
    time = np.arange(points) * duration / points
    series = np.fft.irfft(system(s).T * window / s)[..., :points]
    return time, (series * np.exp(damping * time) * points / duration).T


def frequencies(times: Sequence[float], delay: float = 0.0) -> Array:
    """In rad/s, well beyond these time constants, and close enough to follow the longest dead time's phase."""
    known = [time for time in (*times, delay) if time > 0] or [1.0]
    low, high = 1e-5 / max(known), 1e4 / min(known)
    grid = np.geomspace(low, high, round(150 * math.log10(high / low)))
    return np.union1d(grid, np.arange(1, 2000) * 0.1 / delay) if delay else grid
