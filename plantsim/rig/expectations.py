"""Judges a trace. Every comparison is written so that a bad sample fails it."""

import math
from collections.abc import Iterator
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from dcsblocks.files.errors import BadInput, Place, Problem
from dcsblocks.files.schema import Model, Number, Seconds
from dcsblocks.files.values import parse_number
from plantsim.rig.result import Outcome, Trace, moment
from plantsim.rig.signals import Signal
from plantsim.state import Floats

KINDS = ("within", "settles", "equals", "reaches", "overshoot", "iae", "ise", "rmse", "move")
NEED_TARGET = ("overshoot", "iae", "ise", "rmse")
EARLY = 1e-7  # seconds: a time this little short of another is the same time
ROUNDING = 1e-6  # relative: `equals` forgives what a float32 register does to a number


def _band(value: Any) -> Any:
    if not isinstance(value, list) or len(value) != 2:
        raise ValueError("should be a low and a high end, such as [2.9, 3.1]")
    low = -math.inf if value[0] is None else parse_number(value[0])
    high = math.inf if value[1] is None else parse_number(value[1])
    if low > high or value == [None, None]:
        raise ValueError("the low end must come first, and only one end may be left out")
    return low, high


def _fraction(value: Any) -> float:
    if isinstance(value, str) and value.endswith("%"):
        return parse_number(value[:-1]) / 100
    if (number := parse_number(value)) > 1:
        raise ValueError(f"is a fraction of the step: write {value}% or {number / 100:g}")
    return number


Limit = Annotated[Number, Field(ge=0)]


class Expectation(Model):
    signal: str
    start: Annotated[Seconds, Field(alias="from")] = 0.0
    to: Seconds | None = None
    at: Seconds | None = None
    within: Annotated[tuple[float, float] | None, BeforeValidator(_band)] = None
    settles: Seconds | None = None
    equals: str | None = None
    reaches: str | None = None
    target: str | None = None
    overshoot: Annotated[float | None, Field(ge=0), BeforeValidator(_fraction)] = None
    iae: Limit | None = None
    ise: Limit | None = None
    rmse: Limit | None = None
    move: Limit | None = None

    @property
    def kinds(self) -> list[str]:
        given = [kind for kind in KINDS if getattr(self, kind) is not None]
        return [kind for kind in given if kind != "within" or self.settles is None]

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if empty := [kind for kind in KINDS if kind in self.model_fields_set and getattr(self, kind) is None]:
            raise ValueError(f"{empty[0]} has no value")
        if not self.kinds:
            raise ValueError(f"expects nothing: give one of {', '.join(KINDS)}")
        if self.at is not None and self.model_fields_set & {"start", "to"}:
            raise ValueError("give `at`, or `from` and `to`, but not both")
        if self.settles is not None and self.within is None:
            raise ValueError("settles needs the band to settle in: add within: [LOW, HIGH]")
        if (self.target is not None) != any(kind in NEED_TARGET for kind in self.kinds):
            raise ValueError(f"target goes with {', '.join(NEED_TARGET)}: each needs the other")
        return self


class Check(NamedTuple):
    """An expectation with its names resolved."""

    place: Place
    wanted: Expectation
    signal: Signal
    target: Signal | float | None

    def rows(self, time: Floats) -> slice:
        """Raises ValueError if they are too few to judge by."""
        wanted = self.wanted
        first = int(np.searchsorted(time, (wanted.start if wanted.at is None else wanted.at) - EARLY))
        end = len(time) if wanted.to is None else int(np.searchsorted(time, wanted.to + EARLY))
        end = end if wanted.at is None else min(first + 1, end)
        if end <= first:
            raise ValueError(
                f"covers no samples: the last of the run is at {moment(time[-1])}"
                if first >= len(time)
                else "covers no samples"
            )
        if end - first < 2 and (slow := set(wanted.kinds) & {"settles", "overshoot", "iae", "ise"}):
            raise ValueError(f"covers one sample, and {min(slow)} needs more")
        if end < 2 and wanted.move is not None:
            raise ValueError("covers only the first sample, and move needs more")
        return slice(first, end)


def judge(check: Check, trace: Trace) -> Iterator[Outcome]:
    """Raises BadInput if a live run took no samples in the window."""
    try:
        window = _Window(check, trace, check.rows(trace.time))
    except ValueError as error:
        raise BadInput(Problem(check.place, check.signal.name, f"{error}: lower --speed")) from None
    for kind in check.wanted.kinds:
        with np.errstate(all="ignore"):
            outcome = getattr(window, kind)(getattr(check.wanted, kind))
        yield outcome


class _Window:
    """One method for each kind of expectation."""

    def __init__(self, check: Check, trace: Trace, rows: slice) -> None:
        self.check, self.trace, self.rows, self.signal = check, trace, rows, check.signal
        self.time, self.values = trace.time[rows], trace.of(check.signal.name)[rows]
        self.span = float(self.time[0]), float(self.time[-1])
        if isinstance(target := check.target, Signal):
            self.goal, self.target = target.name, trace.of(target.name)[rows]
        else:
            self.goal, self.target = (
                self.signal.show(target or 0),
                np.broadcast_to(target or 0, len(self.time)),
            )

    def outcome(self, kind: str, expected: str, found: str, passed: bool, **more: Any) -> Outcome:
        first, last = map(moment, self.span)
        expected += f" at {first}" if first == last else f" from {first} to {last}"
        more.setdefault("share", 0.0 if passed else math.inf)
        more.setdefault("window", self.span)
        return Outcome(self.check.place, self.signal.name, kind, expected, found, bool(passed), **more)

    def limited(
        self, kind: str, expected: str, found: str, measured: float, limit: float, **more: Any
    ) -> Outcome:
        """For a figure that may not exceed a limit."""
        if math.isnan(measured):
            bad = ~np.isfinite(self.values - self.target)
            more["time"] = float(self.time[bad.argmax()])
            found, measured = f"there was a bad sample at or just before {moment(more['time'])}", math.inf
        share = measured / limit if limit else math.inf if measured else 0.0
        return self.outcome(
            kind, expected, found, measured <= limit, measured=float(measured), share=float(share), **more
        )

    def sample(self, row: Any) -> str:
        return f"{self.signal.show(self.values[row])} at {moment(self.time[row])}"

    def beyond(self, band: tuple[float, float]) -> tuple[Floats, str]:
        """How far outside the band each sample is, and the band in words."""
        (low, high), show = band, self.signal.show
        distance = np.where(
            np.isfinite(self.values), np.maximum(low - self.values, self.values - high), np.inf
        )
        if math.isinf(high - low):
            return distance, f"at most {show(high)}" if math.isinf(low) else f"at least {show(low)}"
        return distance, f"within {show(low).partition(' ')[0]} to {show(high)}"  # the unit once

    def within(self, band: tuple[float, float]) -> Outcome:
        distance, expected = self.beyond(band)
        row = worst = distance.argmax()
        if passed := distance[worst] <= 0:
            least, most = self.values.min(), self.values.max()
            found = (
                "it was " + f"{least:.6g} to " * (f"{least:.6g}" != f"{most:.6g}") + self.signal.show(most)
            )
        else:
            row = (distance > 0).argmax()
            found = f"it was {self.sample(row)}" + f", and at worst {self.sample(worst)}" * bool(worst != row)
        half = (band[1] - band[0]) / 2
        scale = half if 0 < half < math.inf else min(map(abs, band)) or 1.0
        figures = {"measured": float(self.values[worst]), "share": float(1 + distance[worst] / scale)}
        return self.outcome(
            "within", expected, found, passed, time=float(self.time[row]), band=band, **figures
        )

    def settles(self, limit: float) -> Outcome:
        assert self.check.wanted.within
        distance, band = self.beyond(self.check.wanted.within)
        last = np.flatnonzero(distance > 0)[-1:]
        row = int(last[0]) if len(last) else 0
        if row == len(self.time) - 1:
            taken, found = math.inf, f"it never settled, and was {self.sample(row)}"
        else:
            taken = round(self.time[row + len(last)] - self.span[0], 7)
            found = f"it took {moment(taken)}"
        due = min(self.span[0] + limit, self.span[1]), self.span[1]
        expected = f"to settle {band} in {moment(limit)},"
        more = {"time": float(self.time[row]), "window": due, "band": self.check.wanted.within}
        return self.limited("settles", expected, found, taken, limit, **more)

    def matches(self, value: float) -> Any:
        return np.isclose(self.values, value, rtol=ROUNDING, atol=1e-9, equal_nan=True)

    def equals(self, text: str) -> Outcome:
        same = self.matches(value := self.signal.parse(text))
        row = same.argmin()
        found = f"it was {self.signal.show(value) if same.all() else self.sample(row)}"
        band = None if math.isnan(value) else (value, value)
        return self.outcome(
            "equals", self.signal.show(value), found, same.all(), time=float(self.time[row]), band=band
        )

    def reaches(self, text: str) -> Outcome:
        there = self.matches(value := self.signal.parse(text))
        if not self.signal.states:
            there[1:] |= (self.values[:-1] - value) * (self.values[1:] - value) < 0
        row = there.argmax() if there.any() else -1
        found = (
            f"it did at {moment(self.time[row])}"
            if there.any()
            else f"it never did, and was {self.sample(row)}"
        )
        expected = f"to reach {self.signal.show(value)}"
        return self.outcome("reaches", expected, found, there.any(), time=float(self.time[row]))

    def overshoot(self, limit: float) -> Outcome:
        expected = f"an overshoot of {self.goal} by at most {100 * limit:.4g}%"
        if (step := self.target[-1] - self.values[0]) == 0:
            found = f"there was no step to overshoot: it was already {self.sample(0)}"
            return self.outcome("overshoot", expected, found, False, time=self.span[0], measured=math.inf)
        past = np.where(np.isfinite(self.values), (self.values - self.target[-1]) / step, np.nan)
        most = np.maximum(past[row := past.argmax()], 0.0)
        found = f"it was {100 * most:.3g}%, with {self.sample(row)}"
        return self.limited("overshoot", expected, found, most, limit, time=float(self.time[row]))

    def integral(self, kind: str, errors: Floats, limit: float, unit: str) -> Outcome:
        """Each sample stands for the time until the next; the last only has to be good."""
        total = float(np.sum(errors[:-1] * np.diff(self.time)) / 60 + 0 * errors[-1])
        expected = f"an {kind.upper()} against {self.goal} of at most {limit:.6g} {unit}"
        return self.limited(kind, expected, f"it was {total:.4g} {unit}", total, limit)

    def iae(self, limit: float) -> Outcome:
        unit = f"{self.signal.unit or 'EU'}·min"
        return self.integral("iae", np.abs(self.values - self.target), limit, unit)

    def ise(self, limit: float) -> Outcome:
        unit = f"{self.signal.unit or 'EU'}²·min"
        return self.integral("ise", np.square(self.values - self.target), limit, unit)

    def rmse(self, limit: float) -> Outcome:
        error = math.sqrt(np.mean(np.square(self.values - self.target)))
        expected = f"an RMSE against {self.goal} of at most {self.signal.show(limit)}"
        return self.limited("rmse", expected, f"it was {self.signal.show(error)}", error, limit)

    def move(self, limit: float) -> Outcome:
        """The move into the window's first sample counts, since a step at that time would cause it."""
        rows = slice(max(self.rows.start - 1, 0), self.rows.stop)
        moves = np.abs(np.diff(self.trace.of(self.signal.name)[rows]))
        if self.trace.scans is not None:
            moves /= np.fmax(np.diff(self.trace.scans[rows]), 1)
        most, when = moves[row := moves.argmax()], float(self.trace.time[rows][row + 1])
        found = f"the largest was {self.signal.show(most)} at {moment(when)}"
        expected = f"moves of at most {self.signal.show(limit)} a scan"
        return self.limited("move", expected, found, most, limit, time=when)
