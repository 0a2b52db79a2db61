"""Recursive least squares for `y(k) = −a1·y(k−1) − a2·y(k−2) + b1·u(k−d−1) + b2·u(k−d−2)`, over a range of d."""

import math
from typing import Annotated

from dcsblocks.blocks.dynamics import DelayLine
from dcsblocks.blocks.parameters import Count
from dcsblocks.blocks.struct import Row, Struct

# The study starts from P = 100·I. For moves of about 1% that prior outweighs the data enough to put the dead
# time 15% out. A wide one is safe here, because a fit is checked before it is used.
FIRST_COVARIANCE = 1e6
MOST_TRACE = 4 * FIRST_COVARIANCE


class Sampled(Struct):
    """A second-order model with a dead time of `delay` periods."""

    a1: float
    a2: float
    b1: float
    b2: float
    delay: float

    def take(self, other: "Sampled") -> None:
        self.a1, self.a2, self.b1, self.b2, self.delay = other.a1, other.a2, other.b1, other.b2, other.delay

    def next(self, y1: float, y2: float, u1: float, u2: float) -> float:
        return -self.a1 * y1 - self.a2 * y2 + self.b1 * u1 + self.b2 * u2

    def stable(self) -> bool:
        return is_stable(self.a1, self.a2)

    def gain(self) -> float:
        return (self.b1 + self.b2) / (1 + self.a1 + self.a2)


def is_stable(a1: float, a2: float) -> bool:
    """Whether the roots of z² + a1·z + a2 are inside the unit circle."""
    return a2 < 1 and abs(a1) < 1 + a2


class Prefilter(Struct):
    """(1 − q⁻¹)/(1 − pole·q⁻¹)²: drops the operating point and steady loads, and most of the noise."""

    last: float
    once: float
    twice: float

    def settle(self, value: float) -> None:
        self.last, self.once, self.twice = value, 0.0, 0.0

    def advance(self, value: float, pole: float) -> float:
        self.once = pole * self.once + value - self.last
        self.twice = pole * self.twice + self.once
        self.last = value
        return self.twice


class Candidate(Struct):
    """The estimator for one dead time."""

    model: Sampled
    cost: float  # forgotten squared error
    p: Annotated[Row[float], Count(16)]
    x: Annotated[Row[float], Count(4)]
    px: Annotated[Row[float], Count(4)]

    def forget_all(self) -> None:
        self.cost = self.model.a1 = self.model.a2 = self.model.b1 = self.model.b2 = 0.0
        for index in range(16):
            self.p[index] = FIRST_COVARIANCE if index % 5 == 0 else 0.0

    def learn(self, inputs: DelayLine, outputs: DelayLine, forgetting: float) -> None:
        model, p, x, px, age = self.model, self.p, self.x, self.px, int(self.model.delay)
        x[0], x[1], x[2], x[3] = (
            -outputs.sample(1),
            -outputs.sample(2),
            inputs.sample(age),
            inputs.sample(age + 1),
        )
        error = outputs.sample(0) - model.next(-x[0], -x[1], x[2], x[3])
        scale, trace = forgetting, 0.0
        for row in range(4):
            px[row] = (
                p[4 * row] * x[0] + p[4 * row + 1] * x[1] + p[4 * row + 2] * x[2] + p[4 * row + 3] * x[3]
            )
            scale += x[row] * px[row]
        if not scale >= forgetting / 2:  # rounding has spoilt P
            self.forget_all()
            return
        model.a1 += px[0] * error / scale
        model.a2 += px[1] * error / scale
        model.b1 += px[2] * error / scale
        model.b2 += px[3] * error / scale
        self.cost = forgetting * (self.cost + error * error / scale)
        for index in range(16):
            p[index] -= px[index // 4] * px[index % 4] / scale
            trace += p[index] if index % 5 == 0 else 0.0
        for index in range(16):
            p[index] /= max(forgetting, trace / MOST_TRACE)


class Identifier(Struct):
    candidates: Row[Candidate]
    input_filter: Prefilter
    output_filter: Prefilter
    inputs: DelayLine  # filtered; the newest is u(k−1)
    outputs: DelayLine  # filtered; the newest is y(k)

    def allocate(self, shortest: int, longest: int, window: int) -> None:
        """All in periods."""
        self.candidates.allocate(longest - shortest + 1)
        for index in range(len(self.candidates)):
            self.candidates[index].model.delay = shortest + index
        self.forget_all()
        self.inputs.reserve("window", 2 * window + longest + 2, 1)
        self.outputs.reserve("window", window + 2, 1)

    def forget_all(self) -> None:
        for index in range(len(self.candidates)):
            self.candidates[index].forget_all()

    def settle(self, u: float, y: float) -> None:
        self.input_filter.settle(u)
        self.output_filter.settle(y)
        self.inputs.fill(0.0)
        self.outputs.fill(0.0)

    def record(self, u: float, y: float, pole: float) -> None:
        self.inputs.push(self.input_filter.advance(u, pole))
        self.outputs.push(self.output_filter.advance(y, pole))

    def learn(self, forgetting: float) -> None:
        for index in range(len(self.candidates)):
            self.candidates[index].learn(self.inputs, self.outputs, forgetting)

    def best(self) -> Sampled:
        best = 0
        for index in range(len(self.candidates)):
            if self.candidates[index].cost < self.candidates[best].cost:
                best = index
        return self.candidates[best].model

    def misfit(self, model: Sampled, window: int) -> float:
        """The share of the output's energy in the last window that the model, run on the inputs, leaves."""
        last = before = missed = energy = 0.0
        for age in range(2 * window - 1, -1, -1):
            u1, u2 = self.inputs.read(age + model.delay), self.inputs.read(age + model.delay + 1)
            last, before = model.next(last, before, u1, u2), last
            if age < window:
                y = self.outputs.sample(age)
                missed += (y - last) * (y - last)
                energy += y * y
        return missed / energy if energy > 0 else math.inf
