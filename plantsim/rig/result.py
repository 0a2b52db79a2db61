"""What one run gave."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from dcsblocks.files.errors import Place
from plantsim.rig.signals import Signal
from plantsim.state import Floats


class Outcome(NamedTuple):
    """One expectation, judged. Times are in seconds."""

    place: Place
    signal: str
    kind: str  # the expectation's key
    expected: str
    found: str
    passed: bool
    measured: float = math.nan  # the figure that was held against the limit; infinite if there is none
    share: float = 0.0  # of its allowance that it used, to rank the cases of a sweep
    time: float = math.nan  # of the sample that decided it
    window: tuple[float, float] = (0.0, 0.0)
    band: tuple[float, float] | None = None

    def __str__(self) -> str:
        return f"{self.place}: {self.signal}: expected {self.expected}; {self.found}"


class Trace(NamedTuple):
    time: Floats
    signals: Sequence[Signal]
    samples: Floats  # [signal, row]
    scans: Floats | None = None  # the controller's count at each row, where rows may miss scans

    def of(self, name: str) -> Floats:
        for signal, samples in zip(self.signals, self.samples, strict=True):
            if signal.name.lower() == name.lower():
                return samples  # type: ignore[no-any-return]
        raise KeyError(f"{name} was not recorded: add it to `record`")


@dataclass(frozen=True)
class Result:
    """One run of a scenario. `result["PC1.PV"]` is a signal's samples, at `result.time` in seconds."""

    path: Path
    mode: str
    parameters: Mapping[str, str]  # what sets this case apart from the file's own
    outcomes: Sequence[Outcome]
    trace: Trace
    recorded: Sequence[str]
    events: Sequence[tuple[float, str]]
    seconds: float  # by the clock

    @property
    def passed(self) -> bool:
        return not self.failures

    @property
    def failures(self) -> list[Outcome]:
        return [outcome for outcome in self.outcomes if not outcome.passed]

    @property
    def time(self) -> Floats:
        return self.trace.time

    def __getitem__(self, name: str) -> Floats:
        return self.trace.of(name)


def case_name(result: Result) -> str:
    return ", ".join(f"{name} {value}" for name, value in result.parameters.items())


def severity(result: Result) -> tuple[bool, float, int]:
    """Greatest for the worst case: the furthest past a limit, or else the nearest to one."""
    shares = (outcome.share for outcome in result.failures or result.outcomes)
    return not result.passed, max(shares, default=0.0), len(result.failures)


def moment(seconds: float) -> str:
    """A time in a run, such as `61min 5s`."""
    minutes, rest = divmod(round(float(seconds), 6), 60)
    parts = [f"{minutes:.0f}min"] * (minutes > 0) + [f"{rest:.8g}s"] * (rest > 0 or minutes == 0)
    return " ".join(parts)
