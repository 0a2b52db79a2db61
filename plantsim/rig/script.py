"""A scenario with its names resolved and its times counted in scans: what every mode runs."""

import contextlib
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from dcsblocks.engine.values import OutOfRange, convert
from dcsblocks.files.errors import BadInput, Place, Problem, raise_any
from dcsblocks.files.values import parse_number
from plantsim.rig.expectations import EARLY, Check, Expectation
from plantsim.rig.files import Files
from plantsim.rig.result import Outcome, moment
from plantsim.rig.signals import PLANT, Signal, controller_signal, is_node, plant_signal
from plantsim.simulator import Simulator
from plantsim.state import Floats

MOST_SAMPLES = 50_000_000  # over all signals and the time: 400 MB


class Write(NamedTuple):
    name: str
    value: Any
    refused: bool  # is what the scenario expects

    def outcomes(self, place: Place, time: float, refusal: str | None) -> list[Outcome]:
        """None for an ordinary write that was accepted."""
        if refusal is None and not self.refused:
            return []
        expected = (
            f"a write of {self.value} at {moment(time)} to be {'refused' if self.refused else 'accepted'}"
        )
        found = "it was accepted" if refusal is None else f"it was refused: {refusal}"
        passed, kind = self.refused and refusal is not None, "refused" if self.refused else "write"
        share = 0.0 if passed else math.inf
        return [Outcome(place, self.name, kind, expected, found, passed, share=share, time=time)]


class Event(NamedTuple):
    scan: int  # the one that it comes before
    place: Place
    plant: Mapping[str, Any]
    writes: list[Write]

    def __str__(self) -> str:
        parts = [f"plant {name} = {_words(value)}" for name, value in self.plant.items()]
        return "; ".join(
            parts + [f"{'try' if w.refused else 'write'} {w.name} = {w.value}" for w in self.writes]
        )


def _words(value: Any) -> str:
    return ", ".join(f"{k} {v}" for k, v in value.items()) if isinstance(value, Mapping) else str(value)


class Script(NamedTuple):
    files: Files
    rows: int
    signals: list[Signal]  # the recorded, then those that only expectations need
    recorded: list[str]
    events: list[Event]
    checks: list[Check]

    def time(self) -> Floats:
        time = np.arange(self.rows, dtype=float)
        time *= self.files.scan
        return time.round(9, out=time)


def remote_names(files: Files) -> list[str]:
    """The signals that only a running controller can describe."""
    contents = files.contents
    names = [*contents.record, *(name for step in contents.steps for name in (*step.write, *step.refused))]
    for wanted in contents.expect:
        names += (
            [wanted.signal, wanted.target] if wanted.target and _is_name(wanted.target) else [wanted.signal]
        )
    theirs = (name for name in names if not name.lower().startswith(PLANT))
    return list(dict.fromkeys(name for name in theirs if is_node(name) or not files.program))


def _is_name(target: str) -> bool:
    with contextlib.suppress(ValueError):
        parse_number(target)
        return False
    return True


def resolve(files: Files, remote: Callable[[str], Signal] | None = None) -> Script:
    """Raises BadInput with every problem. `remote` describes the `remote_names`, or raises ValueError."""
    if not (files.program or remote):
        cause = "is required, except in live mode with --url"
        raise BadInput(Problem(files.place("controller"), "controller", cause))
    return _Resolver(files, remote).script()


class _Resolver:
    def __init__(self, files: Files, remote: Callable[[str], Signal] | None) -> None:
        self.files, self.remote = files, remote
        self.problems: list[Problem] = []
        self.signals: dict[str, Signal] = {}
        self.simulator = Simulator(files.model, files.scan)
        self.rows = math.floor(min((files.contents.duration + EARLY) / files.scan, 1e18)) + 1

    @contextlib.contextmanager
    def at(self, *path: str | int) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            subject = f"{path[0]}[{path[1] + 1}]" if isinstance(path[1], int) else str(path[0])
            self.problems.append(Problem(self.files.place(*path), subject, str(error)))

    def script(self) -> Script:
        contents = self.files.contents
        for index, name in enumerate(contents.record):
            with self.at("record", index):
                self.watch(name)
        recorded, checks = list(self.signals), []
        for index, wanted in enumerate(contents.expect):
            with self.at("expect", index):
                checks.append((index, self.check(index, wanted)))
        for name, values in contents.sweep.items():
            with self.at("sweep", name):
                for value in values:
                    self.simulator.check({name: value}, self.files.path.parent)
        events = sorted(map(self.event, range(len(contents.steps))), key=lambda event: event.scan)
        signals = list(self.signals.values())
        script = Script(
            self.files, self.rows, signals, recorded or list(self.signals), events, [c for _, c in checks]
        )
        if (samples := self.rows * (len(signals) + 1)) > MOST_SAMPLES:
            cause = f"needs {samples:,} samples, and the limit is {MOST_SAMPLES:,}: shorten it or record less"
            raise_any([*self.problems, Problem(self.files.place("duration"), "duration", cause)])
        time = script.time()
        for index, check in checks:
            with self.at("expect", index):
                check.rows(time)
        raise_any(self.problems)
        return script

    def signal(self, name: str) -> Signal:
        if name.lower().startswith(PLANT):
            return plant_signal(self.files.model.plant, name)
        if self.files.program and not is_node(name):
            return controller_signal(self.files.program.layout, name)
        if not self.remote:
            raise ValueError(f"{name} is a NodeId, which only live mode can use: write TAG.PARAM")
        return self.remote(name)

    def watch(self, name: str) -> Signal:
        signal = self.signal(name)
        return self.signals.setdefault(signal.name, signal)

    def check(self, index: int, wanted: Expectation) -> Check:
        signal = self.watch(wanted.signal)
        for text in filter(None, (wanted.equals, wanted.reaches)):
            signal.parse(text)
        if "" in (wanted.equals, wanted.reaches, wanted.target):
            raise ValueError("has an empty value")
        if wanted.to is not None and wanted.to > (end := self.files.contents.duration) + EARLY:
            raise ValueError(f"runs past the end of the scenario, at {moment(end)}")
        target: Signal | float | None = None
        if wanted.target:
            target = self.watch(wanted.target) if _is_name(wanted.target) else parse_number(wanted.target)
        return Check(self.files.place("expect", index), wanted, signal, target)

    def event(self, index: int) -> Event:
        step, writes = self.files.contents.steps[index], []
        scan = math.ceil(min((step.at - EARLY) / self.files.scan, 1e18))
        with self.at("steps", index, "at"):
            if scan >= self.rows:
                raise ValueError(f"comes after the last scan, at {moment((self.rows - 1) * self.files.scan)}")
        for name, value in step.plant.items():
            with self.at("steps", index, "plant", name):
                self.simulator.check({name: value}, self.files.path.parent)
        for key, given in (("write", step.write), ("refused", step.refused)):
            for name, text in given.items():
                with self.at("steps", index, key, name):
                    writes.append(Write(self.writable(name, text), text, key == "refused"))
        return Event(scan, self.files.place("steps", index), step.plant, writes)

    def writable(self, name: str, text: str) -> str:
        """A misspelt name or value is an error, so that it cannot pass for a refusal."""
        if (signal := self.signal(name)).in_plant:
            raise ValueError(f"{name} is the plant's: write plant: {{{signal.in_plant}: {text}}}")
        if self.files.program and not is_node(name):
            field = self.files.program.layout.locate(name)[1]
            try:
                convert(field, text)
            except ValueError as error:
                if field.is_enum or not isinstance(error, OutOfRange):
                    raise ValueError(f"{signal.name}: {error}") from None
        elif is_node(name):
            signal.parse(text)
        return signal.name
