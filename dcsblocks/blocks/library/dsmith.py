import math
from typing import Annotated, Any

from pydantic import Field

from dcsblocks.blocks.alarm import Alarm
from dcsblocks.blocks.block import Remarks, Setup, Unfit
from dcsblocks.blocks.feedback import Action
from dcsblocks.blocks.link import Cascade, Link, Windup, either, stops_down, stops_up, through, windup
from dcsblocks.blocks.maths import lag_step
from dcsblocks.blocks.parameters import MINUTES, Fixed, Input, Output, Part, Tuning
from dcsblocks.blocks.path import Design, DesignEntry, Path
from dcsblocks.blocks.predictor import Predicting
from dcsblocks.blocks.regulatory import Mode
from dcsblocks.blocks.struct import Row

PATHS = 8


class DSmith(Predicting):
    """One output's loop in the decoupled predictor, with up to eight of the plant's inputs. Each path has a model
    P and a PI: `V = PI((SP − ΣPm·V − F·(PV − ΣP·V))/paths)`, where Pm lacks the dead time, and moves its output by
    V plus its FF. Wire each V through a decoupler (a VDTLDLAG) to the FF of the other loops.

    The first path's output is OP, and the others' P2_OP and so on. MAN freezes them all, decoupler terms too,
    which changes the plant that the other loops see. So wire their CASE to this loop's OPEN: they switch to that
    entry of FALLBACK, or if there is none shed to MAN and alarm. For more than two loops, a CALC numbers the cases.
    OPEN is also true while the valve of a path with a wired FF is not listening. If such a valve is limited for
    LIMTIME, the loop ignores its FFs, sets OPEN and alarms, until MODE is changed or LIMTIME is written.
    """

    paths: Annotated[Row[Path], Part("Path", prefix="p", count=PATHS)]
    tfe: Annotated[float, Tuning("Filter F; by default the longest TD", MINUTES, low=0, off=True)] = math.nan
    case: Annotated[float, Input("0 while the other loops control; else the entry of FALLBACK to use")] = 0.0
    fallback: Annotated[
        tuple[tuple[DesignEntry, ...], ...],
        Field(max_length=255),
        Fixed("For case 1, 2, ...: a list with {mgain, tlg1, tlg2, tld, td, k, t1} for each path"),
    ] = ()
    limtime: Annotated[
        float,
        Tuning(
            "Time that a decoupling valve may be limited before decoupling stops", MINUTES, low=0, off=True
        ),
    ] = math.nan
    open: Annotated[bool, Output("Not controlling for a reason of its own, or cannot decouple")] = False
    nomodel: Annotated[Alarm, Part("No model for this case")]

    limited: Annotated[Alarm, Part("Decoupling stopped by a limit")]

    ctlactn: Action = Action.REVERSE  # each path's MGAIN has its own sign
    designs: Row[Design]  # of FALLBACK, case by case
    count: int
    in_use: int  # the case
    longest: float
    level: float
    ahead: float
    filtered: float
    time_limited: float  # less the time free since

    def derive(self, dt: float) -> None:
        self.longest = 0.0
        for index in range(self.count):
            path = self.paths[index]
            path.use(self.designs[(self.in_use - 1) * self.count + index] if self.in_use else path.design, dt)
            self.longest = max(self.longest, path.periods * dt)

    def coupled(self) -> bool:
        """A later path's FF cannot reach the plant. The first path's valve stops the whole loop instead."""
        for index in range(1, self.count):
            if self.paths[index].decouples and self.paths[index].outlet.state == Cascade.OPEN:
                return True
        return False

    def choose(self, dt: float) -> None:
        """Take the case's models. Without any, shed; or, if not yet controlling, wait for the other loops."""
        self.open = self.idle() or self.coupled() or self.limited.fl
        known = 0 <= self.case <= len(self.designs) // self.count
        if known and round(self.case) != self.in_use:
            self.in_use = round(self.case)
            self.derive(dt)
        if not known and not self.idle() and not self.starting:
            self.bad = True
            if not self.notctl:
                self.mode = Mode.MAN
            self.nomodel.show(True)
        elif known:
            self.nomodel.show(False)

    def observe(self, dt: float) -> None:
        unseen = self.unseen()
        self.paths[0].outlet.state, self.paths[0].outlet.value = self.outlet.state, self.outlet.value
        self.paths[0].outlet.windup = self.outlet.windup
        self.choose(dt)
        jump, self.ahead = -self.ahead, 0.0
        for index in range(self.count):
            path = self.paths[index]
            if index:
                path.initialise()
            if unseen:
                path.settle(path.op if index else self.op)
            jump += path.line.ahead(path.periods)
            self.level += path.advance()
            self.ahead += path.line.ahead(path.periods)
        for index in range(self.count):
            self.paths[index].law.last_pv += self.paths[index].direction * jump / self.count

    def feedback(self) -> float:
        prediction = self.level + self.ahead + self.filtered
        self.display(prediction, self.percent(self.pv) - self.level)
        return prediction

    def align(self) -> None:
        self.filtered = 0.0
        if not math.isnan(self.pv):
            self.level = self.percent(self.pv)
        self.feedback()

    def rest(self, dt: float) -> None:
        self.align()
        for index in range(self.count):
            path = self.paths[index]
            path.rest(self.op if index == 0 or self.forced() else path.op, self.percent(self.sp) / self.count)

    def resume(self, dt: float) -> None:
        self.align()
        self.paths[0].op = self.op
        for index in range(self.count):
            path = self.paths[index]
            path.resume(self.percent(self.sp) / self.count, self.feedback() / self.count, self.sp_is_new())

    def compute(self, low: float, high: float, dt: float) -> float:
        lag = self.longest if math.isnan(self.tfe) else self.tfe
        self.filtered += lag_step(lag, dt) * (self.percent(self.pv) - self.level - self.filtered)
        sp, feedback = self.percent(self.sp) / self.count, self.feedback() / self.count
        for index in range(self.count):
            path = self.paths[index]
            if index:
                low, high = min(self.oplolm, path.op), max(self.ophilm, path.op)
            if self.limited.fl:
                path.ff_change()
            path.control(sp, feedback, low, high, self.oproclm * dt, dt)
        self.watch_limits(dt)
        return self.paths[0].wanted

    def watch_limits(self, dt: float) -> None:
        """It does not resume by itself: the other loop's decoupled models would drive the valve straight back."""
        limited = False
        for index in range(self.count):
            path = self.paths[index]
            limited |= path.decouples and not path.initialising and path.limited != Windup.NORMAL
        self.time_limited = max(self.time_limited + (dt if limited else -dt), 0.0)
        if self.time_limited > self.limtime:
            self.limited.show(True)

    def net_windup(self) -> Windup:
        """SP can act in a direction while any path can."""
        up = down = True
        for index in range(self.count):
            stops = through(self.paths[index].limited, self.paths[index].direction)
            up, down = up and stops_up(stops), down and stops_down(stops)
        return either(windup(up, down), windup(self.sp >= self.sphilm, self.sp <= self.splolm))

    def outlet_of(self, name: str) -> Link | None:
        if name.endswith("_op"):
            return self.paths[int(name[1]) - 1].outlet if name != "p1_op" else self.outlet
        return super().outlet_of(name)

    def configure(self, setup: Setup) -> None:
        super().configure(setup)
        numbers = {
            int(name[1]) for name in (*setup.given, *setup.wired) if name[0] == "p" and name[2:3] == "_"
        }
        self.count = max(numbers, default=1)
        for index in range(self.count):
            prefix, path = f"p{index + 1}_", self.paths[index]
            if f"{prefix}mgain" not in setup.given and f"{prefix}mgain" not in setup.wired:
                raise Unfit(f"{prefix}mgain", "is required")
            if any(len(case) != self.count for case in self.fallback):
                raise Unfit("fallback", f"each case needs one entry for each of the {self.count} paths")
            longest = max([path.design.td, *(case[index].td / 60 for case in self.fallback)])
            path.decouples = f"{prefix}ff" in setup.wired
            path.tdmax = path.line.reserve_for(setup, longest, prefix)
        self.op = setup.given.get("op", self.paths[0].op)
        self.designs.allocate(len(self.fallback) * self.count)
        for index, entry in enumerate(entry for case in self.fallback for entry in case):
            entry.fill(self.designs[index])

    def advice(self, setup: Setup) -> Remarks:
        yield from super().advice(setup)
        other = source.block if (source := setup.source("case")) else None
        alone = self.fallback[0] if self.fallback else ()
        reversed_ = any(entry.mgain * self.paths[n].design.mgain < 0 for n, entry in enumerate(alone))
        if reversed_ and isinstance(other, DSmith) and math.isnan(other.limtime):
            cause = f"decoupling reverses a path's sign, so a limit on a valve of {other.tag} can make both run away"
            yield "case", f"{cause}: give {other.tag} a LIMTIME"

    def bounds(self, name: str) -> tuple[float, float]:
        return (0.0, self.paths[int(name[1]) - 1].tdmax) if name.endswith("_td") else super().bounds(name)

    def problems(self) -> Remarks:
        yield from super().problems()
        for index in range(self.count):
            yield from (
                (f"p{index + 1}_{name}", cause) for name, cause in self.paths[index].design.problems()
            )
        for index in range(len(self.designs)):
            yield from (("fallback", cause) for _, cause in self.designs[index].problems())

    def refusal(self, name: str, value: Any) -> str | None:
        if name[2:3] == "_" and int(name[1]) > self.count:
            return f"is of a path that {self.tag} does not have"
        if name.endswith("_op") and self.paths[int(name[1]) - 1].initialising:
            return "cannot be written: its destination is not listening"
        return super().refusal("op" if name.endswith("_op") else name, value)

    def written(self, name: str, before: Any) -> None:
        super().written(name, before)
        if name == "limtime" or (name == "mode" and self.mode != before):
            self.time_limited = 0.0
            self.limited.show(False)
        if name == "p1_op":
            self.op, self.op_written = self.paths[0].op, True
