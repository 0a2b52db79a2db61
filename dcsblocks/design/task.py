"""What is to be designed: the loops, the plants they must cope with, and the scan."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from dcsblocks.design.figures import round_period
from dcsblocks.files.errors import BadInput
from dcsblocks.files.plant import Plant, Signal
from dcsblocks.files.values import parse_choice
from dcsblocks.tuning.decouple import suggest_pairing
from dcsblocks.tuning.linear import Matrix, Path, Refused, Term
from dcsblocks.tuning.plant import manipulated, matrix_of, path_of

MOST_OUTPUTS, MOST_INPUTS = 6, 8


class Factors(NamedTuple):
    """On every gain, lag and dead time of the plant. As a box, each runs from its inverse to itself."""

    gain: float = 1.0
    lag: float = 1.0
    delay: float = 1.0

    @property
    def corners(self) -> list["Factors"]:
        """The centre, then the corners."""
        ends = itertools.product(*((1 / factor, factor) for factor in self))
        return list(dict.fromkeys([Factors(), *itertools.starmap(Factors, ends)]))

    @property
    def grid(self) -> list["Factors"]:
        """Those, then the middles of the faces and edges: up to 27 plants."""
        levels = itertools.product(*((1 / factor, 1.0, factor) for factor in self))
        return list(dict.fromkeys([*self.corners, *itertools.starmap(Factors, levels)]))


@dataclass(frozen=True)
class Task:
    plant: Plant
    pairs: Mapping[str, Sequence[str]]  # each controlled output's inputs
    box: Factors | None = None
    given_scan: float | None = None

    @cached_property
    def outputs(self) -> list[str]:
        return list(self.pairs)

    @cached_property
    def inputs(self) -> list[str]:
        return [name for name in self.plant.inputs if any(name in each for each in self.pairs.values())]

    @cached_property
    def pairing(self) -> list[list[int]]:
        return [[self.inputs.index(name) for name in names] for names in self.pairs.values()]

    @cached_property
    def matrix(self) -> Matrix:
        return self.rows(self.outputs)

    @cached_property
    def mains(self) -> list[int]:
        """Of each output's inputs, the one that acts on it soonest and most: a single loop moves only that."""
        both = zip(self.matrix.rows, self.pairing, strict=True)
        return [max((_authority(row[j]), -j, j) for j in inputs)[-1] for row, inputs in both]

    @cached_property
    def paths(self) -> list[Path]:
        """From each main input to its output."""
        return [row[j] for row, j in zip(self.matrix.rows, self.mains, strict=True)]

    @cached_property
    def secondary(self) -> str | None:
        """Of a single loop: the output that answers its input soonest, if sooner than its own."""
        source = self.inputs[self.mains[0]]
        paths = {name: path_of(self.plant, source, name) for name in _analog(self.plant.outputs)}
        sooner = [name for name, path in paths.items() if path.gain and path.delay < self.paths[0].delay]
        return min(sooner, key=lambda name: paths[name].delay) if sooner and len(self.pairs) == 1 else None

    def rows(self, outputs: Sequence[str]) -> Matrix:
        return Matrix.of([path_of(self.plant, source, name) for source in self.inputs] for name in outputs)

    @property
    def settles(self) -> bool:
        return all(path.settles for row in self.matrix.rows for path in row)

    @cached_property
    def pace(self) -> float:
        """The shortest time that the loops must resolve."""
        box = self.box or Factors()
        paces = []
        for path in (path.varied(lag=1 / box.lag, delay=1 / box.delay) for path in self.paths):
            lag, delay = lag_of(path), path.delay
            paces.append(min(max(delay, lag / 5), max(2 * lag, delay / 5)))
        return min(paces) or 20 * (self.given_scan or 1.0)

    @cached_property
    def scan(self) -> float:
        """A twentieth of the pace, or less for a plant that runs away; a minute at most, unless it takes days."""
        wanted = self.pace / (50 if any(path.unstable for path in self.paths) else 20)
        return self.given_scan or round_period(min(wanted, max(60.0, wanted / 100)))

    def only(self, output: str) -> "Task":
        """What is left while the other loops are in MAN."""
        return replace(self, pairs={output: self.pairs[output]}, given_scan=self.scan)


def lag_of(path: Path) -> float:
    """The sum of its time constants. An integrator counts as the lag that it shows under a gain of 10."""
    longest = max((sum(map(abs, term.lags)) for term in path.terms), default=0.0)
    return longest + (abs(10 * path.gain) ** (-1 / path.integrators) if path.integrators and path.gain else 0)


def percent(signal: Signal) -> float:
    """The operating point."""
    return 100 * (signal.value - signal.range[0]) / span(signal)


def span(signal: Signal) -> float:
    return signal.range[1] - signal.range[0]


def _analog(signals: Mapping[str, Signal]) -> list[str]:
    return [name for name, signal in signals.items() if not signal.digital]


def pair(plant: Plant, given: Sequence[tuple[str, Sequence[str]]], slowest: bool) -> dict[str, list[str]]:
    """The pairing given, or else one by relative gains. With `slowest`, one input serves the most delayed output."""
    if len(plant.outputs) * len(plant.inputs) > 10_000:
        raise BadInput("has too many signals for one design: give the part to control a file of its own")
    matrix_of(plant, [])  # refuses a named process
    outputs = _analog(plant.outputs)
    acting = {each.source for each in plant.elements if each.target in outputs and each.gain}
    inputs = [name for name in manipulated(plant) if name in acting and not plant.inputs[name].digital]
    if not inputs:
        raise BadInput("no analog input acts on an analog output, loads apart")
    if slowest and not given and len(inputs) == 1:
        outputs = [max(outputs, key=lambda name: path_of(plant, inputs[0], name).delay)]
    pairs = _named(given, outputs, inputs) if given else _suggested(plant, outputs, inputs)
    if len(pairs) > MOST_OUTPUTS or sum(map(len, pairs.values())) > MOST_INPUTS:
        raise BadInput(
            f"the limit is {MOST_OUTPUTS} outputs and {MOST_INPUTS} inputs: choose some with --pair"
        )
    for output, sources in pairs.items():
        if not any(path_of(plant, source, output).gain for source in sources):
            raise BadInput(f"{sources[0]} has no lasting effect on {output}, so it cannot control it")
        for name in (output, *sources):
            if not 0 <= percent(plant.signals[name]) <= 100:
                raise BadInput(f"{name}: its operating point is outside its range")
    return pairs


def _named(
    given: Sequence[tuple[str, Sequence[str]]], outputs: list[str], inputs: list[str]
) -> dict[str, list[str]]:
    try:
        pairs = [(parse_choice(y, outputs), [parse_choice(u, inputs) for u in us]) for y, us in given]
    except ValueError as error:
        raise BadInput(f"--pair: {error} (a load, or an input with no effect, cannot be paired)") from None
    names = [name for output, sources in pairs for name in (output, *sources)]
    if twice := [name for name in names if names.count(name) > 1]:
        raise BadInput(f"--pair: {twice[0]} is named twice")
    chosen = dict(pairs)
    spare = [name for name in inputs if name not in names]
    if len(rest := [name for name in outputs if name not in chosen]) == 1 and spare:
        chosen[rest[0]] = spare
    return {name: chosen[name] for name in outputs if name in chosen}


def _suggested(plant: Plant, outputs: list[str], inputs: list[str]) -> dict[str, list[str]]:
    if len(outputs) > len(inputs):
        raise Refused(
            "there are more outputs than inputs to control them: "
            f"choose, as with --pair {outputs[0]}={inputs[0]}"
        )
    # Final slopes stand in for the gains of paths that integrate.
    gains = Matrix.of([Path.of([Term(path_of(plant, u, y).gain)]) for u in inputs] for y in outputs)
    return {y: [inputs[j] for j in paired] for y, paired in zip(outputs, suggest_pairing(gains), strict=True)}


def _authority(path: Path) -> float:
    return abs(path.gain) / (path.delay + lag_of(path) or 1e-9)
