"""What every block with an OP shares: modes, limits, tracking, initialisation, windup and shedding.

A scan has two passes. Going upstream, `follow` takes what the destination really does and tells the primaries
the same, so initialisation crosses a chain of any depth at once. Going downstream, `scan` computes.
"""

import math
from enum import IntEnum
from typing import Annotated, Any, ClassVar

from dcsblocks.blocks.block import Block, Remarks, Setup
from dcsblocks.blocks.hints import rare
from dcsblocks.blocks.link import Cascade, Link, Windup, either, windup
from dcsblocks.blocks.maths import clamp, towards
from dcsblocks.blocks.parameters import PERCENT, Command, Count, Fixed, Input, Option, Output, Tuning
from dcsblocks.blocks.struct import Row, per_type

OP_LOW, OP_HIGH = -6.9, 106.9
ROUNDING = 1e-4  # percent: more than a float32 read-back differs from what was written


class Mode(IntEnum):
    MAN = 0
    AUTO = 1
    CAS = 2


class Attribute(IntEnum):
    OPERATOR = 0
    PROGRAM = 1


class Shed(IntEnum):
    NO_SHED = 0
    SHEDHOLD = 1
    SHEDLOW = 2
    SHEDHIGH = 3
    SHEDSAFE = 4


class Regulatory(Block):
    """A subclass supplies `sense`, `resume`, `compute` and `offer`, and perhaps `rest`."""

    # MODATTR says whether people or programs write these.
    attended: ClassVar[frozenset[str]] = frozenset({"mode", "op"})

    op: Annotated[float, Command("Output", PERCENT, low=OP_LOW, high=OP_HIGH)] = 0.0
    mode: Annotated[Mode, Command("MAN: OP is written; AUTO: SP is written; CAS: follows its wire")] = (
        Mode.MAN
    )
    modattr: Annotated[Attribute, Command("Who may write MODE, SP and OP")] = Attribute.OPERATOR
    nmode: Annotated[Mode, Option("Normal mode; by default the starting mode")] = Mode.MAN
    redtag: Annotated[bool, Tuning("Out of service: locked in MAN, with OP held", wire=False)] = False
    ophilm: Annotated[float, Tuning("OP high limit", PERCENT, low=OP_LOW, high=OP_HIGH)] = 100.0
    oplolm: Annotated[float, Tuning("OP low limit", PERCENT, low=OP_LOW, high=OP_HIGH)] = 0.0
    oproclm: Annotated[float, Tuning("OP rate limit", "%/min", low=1e-6, off=True)] = math.nan
    track: Annotated[float, Input("While true or bad, OP equals TRACKVAL", digital=True)] = 0.0
    trackval: Annotated[
        float, Input("OP while tracking; bad or absent holds it", PERCENT, rarely_used=True)
    ] = math.nan
    badctlop: Annotated[Shed, Option("What a bad input does")] = Shed.NO_SHED
    safeop: Annotated[
        float, Option("OP for SHEDSAFE", PERCENT, low=OP_LOW, high=OP_HIGH, off=True, rarely_used=True)
    ] = math.nan
    onecas: Annotated[bool, Fixed("Only one of the secondaries on this OP may be in CAS")] = False
    initman: Annotated[bool, Output("The destination is not listening, and OP follows it")] = False
    notctl: Annotated[bool, Output("Not controlling: MAN, INITMAN, tracking or a bad input")] = True
    arwop: Annotated[Windup, Output("Which way OP cannot act")] = Windup.NORMAL
    arwnet: Annotated[Windup, Output("Which way the cascade input cannot act")] = Windup.NORMAL

    outlet: Link  # a copy of the destination's link
    links: Annotated[Row[Link], Count(1)]  # one for each cascade input
    has_wire: bool  # so CAS is possible
    bad: bool  # an input that `compute` needs is bad
    proven: bool  # the inputs have been good at least once
    aligned: bool  # OP has been taken from the destination at least once
    starting: bool = True  # until the first scan
    transfer: bool = True  # the algorithm must take over from the present OP
    astray: bool  # a transfer left OP beyond a limit
    interrupted: bool  # initialisation has moved OP: the next scan shows NOTCTL, so that models realign
    shedding: bool
    op_written: bool  # since the last upstream pass
    slewing: Windup  # held back by OPROCLM

    def sense(self, dt: float) -> None:
        """Process the inputs and set `bad`. While `starting`, come to rest on them."""

    def resume(self, dt: float) -> None:
        """Prepare so that `compute` continues from the present OP."""

    def compute(self, low: float, high: float, dt: float) -> float:
        """The OP wanted. It will be kept between `low` and `high`."""
        return self.op

    def rest(self, dt: float) -> None:
        """Called instead of `compute` while not controlling."""

    def offer(self, listening: bool) -> None:
        """Tell the primaries, through `links`, what this block really does."""

    def watch_outlet(self) -> None:
        """For a block whose destination is not another block: fill in `outlet`."""

    def deliver(self, dt: float) -> None:
        """OP is final for this scan."""

    def follow(self) -> None:
        self.watch_outlet()
        outlet = self.outlet
        self.initman = outlet.state == Cascade.OPEN
        closing = outlet.state == Cascade.CLOSING and not self.op_written
        self.op_written = False
        if closing or (self.initman and not self.redtag):
            self.transfer = True
            # A hold outranks INITMAN, but closing onto a held OP would bump the destination.
            held = self.forced() if closing else self.track != 0 or self.shedding
            if not held and math.isfinite(outlet.value):
                value = clamp(outlet.value, OP_LOW, OP_HIGH)
                self.interrupted |= abs(value - self.op) > ROUNDING
                self.op = value
                self.aligned = True
        if closing:
            self.reopen()
        self.offer(self.mode == Mode.CAS and not self.idle())
        returning = self.mode == Mode.CAS and self.interrupted and (outlet.returning or not self.initman)
        for index in range(len(self.links)):
            self.links[index].returning = returning

    def forced(self) -> bool:
        """TRACK or shedding dictates a value for OP."""
        if self.track != 0:
            return math.isfinite(self.trackval)
        return self.shedding and self.badctlop != Shed.SHEDHOLD

    def reopen(self) -> None:
        for index in range(len(self.links)):
            self.links[index].reopen()

    def idle(self) -> bool:
        return self.mode == Mode.MAN or self.initman or self.interrupted or self.bad or self.track != 0

    def applied(self) -> float:
        """The OP that really acts on the process, after any limit or override downstream."""
        return self.outlet.value if math.isfinite(self.outlet.value) else self.op

    def at_limit(self) -> Windup:
        return windup(self.op == self.ophilm, self.op == self.oplolm)

    def blocked(self) -> Windup:
        """Which way integral action must stop, OPHILM and OPLOLM aside."""
        return either(self.slewing, self.outlet.windup)

    def prepare(self, dt: float) -> None:
        """Everything that takes precedence over the mode."""
        self.sense(dt)
        if not rare(self.bad):
            self.proven = True
            self.shedding = False
        elif self.badctlop != Shed.NO_SHED:
            self.shed()
        if rare(self.track != 0) and math.isfinite(self.trackval):
            self.op = clamp(self.trackval, OP_LOW, OP_HIGH)

    def shed(self) -> None:
        # A field that has not answered since start-up is no reason to shed.
        if self.mode != Mode.MAN and not self.starting and (self.proven or not self.initman):
            self.mode = Mode.MAN
            self.shedding = True
        if self.shedding and self.track == 0:
            if self.badctlop == Shed.SHEDLOW:
                self.op = self.oplolm
            elif self.badctlop == Shed.SHEDHIGH:
                self.op = self.ophilm
            elif self.badctlop == Shed.SHEDSAFE:
                self.op = self.safeop

    def start(self, dt: float) -> None:
        self.starting = True
        self.prepare(dt)
        # Reads true until `ready`, so that a model wired to it aligns with its process.
        self.notctl = True
        self.rest(dt)

    def ready(self, dt: float) -> None:
        self.prepare(dt)
        self.interrupted = False
        self.notctl = self.transfer = self.idle()
        self.astray = True
        if self.notctl:
            self.rest(dt)
        else:
            self.resume(dt)
        self.deliver(0.0)

    def scan(self, dt: float) -> None:
        self.starting = False
        self.prepare(dt)
        self.notctl = rare(self.idle()) or not self.control(dt)
        if rare(self.notctl):
            self.transfer, self.interrupted = True, False
            self.arwop = self.slewing = Windup.NORMAL
            self.rest(dt)
        self.deliver(dt)

    def control(self, dt: float) -> bool:
        if rare(self.transfer):
            self.astray = True
            self.resume(dt)
            self.transfer = False
        low, high = min(self.oplolm, self.ophilm), self.ophilm
        if rare(self.astray):
            self.astray = not low <= self.op <= high
            low, high = min(low, self.op), max(high, self.op)
        wanted = self.compute(low, high, dt)
        if rare(not math.isfinite(wanted)):
            return False
        wanted = clamp(wanted, low, high)
        self.op = towards(self.op, wanted, self.oproclm * dt)
        self.slewing = windup(wanted > self.op, wanted < self.op)
        self.arwop = either(windup(self.op >= high, self.op <= low), self.blocked())
        return True

    def fail(self) -> None:
        self.notctl = self.bad = self.transfer = True

    def configure(self, setup: Setup) -> None:
        super().configure(setup)
        self.has_wire = any(name in setup.wired for name in _cascade_inputs(type(self)))
        self.mode = Mode.MAN if self.redtag else setup.given.get("mode", self.default_mode())
        self.nmode = setup.given.get("nmode", self.mode)

    def link_of(self, name: str) -> Link | None:
        """The link of a cascade input."""
        inputs = _cascade_inputs(type(self))
        return self.links[inputs.index(name)] if name in inputs else None

    def heeds(self, name: str) -> bool:
        """Whether it would follow this input, with all well downstream."""
        return self.mode == Mode.CAS and self.track == 0

    def outlet_of(self, name: str) -> Link | None:
        """Where the link of the destination of an output goes, if it is one that initialises."""
        return self.outlet if name == "op" else None

    def default_mode(self) -> Mode:
        return Mode.MAN

    def mode_refusal(self, mode: Mode) -> str | None:
        return "cannot be CAS: nothing is wired to follow" if mode == Mode.CAS and not self.has_wire else None

    def problems(self) -> Remarks:
        yield from super().problems()
        if self.oplolm > self.ophilm:
            yield "oplolm", f"OPLOLM ({self.oplolm:g}) must not be above OPHILM ({self.ophilm:g})"
        if self.badctlop == Shed.SHEDSAFE and math.isnan(self.safeop):
            yield "badctlop", "SHEDSAFE needs a value for SAFEOP"
        if cause := self.mode_refusal(self.mode):
            yield "mode", cause
        elif cause := self.mode_refusal(self.nmode):
            yield "nmode", cause

    def refusal(self, name: str, value: Any) -> str | None:
        if self.redtag and name in self.attended:
            return f"is locked: {self.tag} is red-tagged"
        if (
            name == "mode"
            and value != Mode.MAN
            and self.bad
            and self.badctlop != Shed.NO_SHED
            and self.proven
        ):
            return f"would shed back to MAN: an input of {self.tag} is bad"
        if name == "op" and self.mode != Mode.MAN:
            return f"cannot be written in {self.mode.name}: put {self.tag} in MAN first"
        if name == "op" and self.track != 0:
            return f"cannot be written while {self.tag}.TRACK is on"
        if name == "op" and self.initman:
            return f"cannot be written in INITMAN: the destination of {self.tag} is not listening"
        return (self.mode_refusal(value) if name == "mode" else None) or super().refusal(name, value)

    def written(self, name: str, before: Any) -> None:
        super().written(name, before)
        field = self.parameters[name]
        if name == "redtag" and self.redtag:
            self.mode = Mode.MAN
        if name in ("op", "mode", "redtag"):
            self.shedding = False
            self.op_written |= name == "op"
        restructured = isinstance(field.param, Option) and name not in ("nmode", "badctlop", "safeop")
        if (name in ("mode", "pvsource") or restructured) and field.get(self.memory, self.offset) != before:
            self.rebalance()

    def reconfigured(self) -> None:
        super().reconfigured()
        if self.redtag or self.mode_refusal(self.mode):
            self.mode = Mode.MAN
        if self.mode_refusal(self.nmode):
            self.nmode = self.mode
        self.aligned = True
        self.rebalance()

    def restarted(self) -> None:
        super().restarted()
        # An OP written before the gap must not outrank the field, which may have moved since.
        self.proven = self.op_written = False
        self.rebalance()

    def rebalance(self) -> None:
        """Treat the next scan as a transfer, here and upstream."""
        self.transfer = True
        self.reopen()


@per_type
def _cascade_inputs(kind: type[Block]) -> list[str]:
    return [name for name, field in kind.parameters.items() if field.param and field.param.cascade]
