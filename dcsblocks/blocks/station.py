"""Regulatory blocks whose OP is a formula of their inputs."""

import math
from typing import Annotated

from dcsblocks.blocks.link import Cascade, Link, through
from dcsblocks.blocks.maths import INSTANT, clamp
from dcsblocks.blocks.parameters import MINUTES, Tuning
from dcsblocks.blocks.regulatory import Mode, Regulatory


class Station(Regulatory):
    """A subclass supplies `formula` and `offer`.

    On a transfer the primary initialises, so that the formula already gives the present OP. Where it cannot
    (the input is no controller, or is tracking) the gap is ramped away over BALTIME.
    """

    baltime: Annotated[float, Tuning("Time to ramp away a gap left by a transfer", MINUTES, low=0)] = 10 / 60

    wanted: float
    gap: float
    balancing: float  # minutes left

    def formula(self) -> float:
        return math.nan

    def sense(self, dt: float) -> None:
        self.want(self.formula())

    def want(self, value: float) -> None:
        self.wanted = value
        self.bad = not math.isfinite(self.wanted)
        if self.starting and not self.aligned and not self.bad and self.mode != Mode.MAN:
            self.op = clamp(self.wanted, self.oplolm, self.ophilm)

    def in_use(self) -> float:
        """What the formula would have to give to match the process; NaN until that is known."""
        if self.mode != Mode.MAN and not self.proven and not self.aligned:
            return math.nan
        return self.op if self.transfer or self.idle() else self.applied() - self.gap

    def relay(self, link: Link, listening: bool, value: float, gain: float) -> None:
        """Offer an input that moves OP with this gain, passing on windup and any override downstream."""
        link.offer(listening, value, through(self.arwop, gain))
        if self.outlet.passed_over():
            link.pass_over((self.outlet.state == Cascade.ABOVE) == (gain > 0))

    def reachable(self) -> float:
        return clamp(self.wanted, min(self.oplolm, self.op), max(self.ophilm, self.op))

    def resume(self, dt: float) -> None:
        self.gap = self.op - self.reachable()
        self.balancing = self.baltime + (0.0 if self.starting else dt) if self.gap != 0 else 0.0

    def compute(self, low: float, high: float, dt: float) -> float:
        if self.balancing <= 0:
            return self.wanted
        if self.balancing > self.baltime + dt / 2:
            self.balancing = self.baltime  # the scan of the transfer itself moves nothing
        elif self.balancing > dt + INSTANT:
            self.gap *= 1 - dt / self.balancing
            self.balancing -= dt
        else:
            self.gap = self.balancing = 0.0
        return self.reachable() + self.gap

    def deliver(self, dt: float) -> None:
        self.arwnet = self.arwop

    def default_mode(self) -> Mode:
        return Mode.CAS if self.has_wire else Mode.MAN

    def mode_refusal(self, mode: Mode) -> str | None:
        if mode == Mode.AUTO and "sp" not in self.parameters:
            return "cannot be AUTO: this block has no SP, so use CAS or MAN"
        return super().mode_refusal(mode)
