"""What virtual and lockstep modes share: the engine in this process, and the order of events."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dcsblocks.engine.image import Image
from dcsblocks.engine.scanner import Scanner
from dcsblocks.engine.writes import Level, Writer, WriteRefused, write  # type: ignore[attr-defined]
from dcsblocks.files.errors import BadInput, Problem
from plantsim.rig.links import Links, attach
from plantsim.rig.result import Outcome, Trace
from plantsim.rig.script import Script, Write

REAL, COUNTER, BYTE, PLANT_OUTPUT, PLANT_INPUT = range(5)
_SOURCES = {"d": (REAL, 8), "q": (COUNTER, 8), "b": (BYTE, 1), "?": (BYTE, 1)}
_COMPILING = threading.Lock()


def sample(links: Links, source: int, index: int) -> float:
    if source == REAL:
        return float(links.reals[index])
    return float(links.counters[index]) if source == COUNTER else float(links.bytes[index])


class Stepped(ABC):
    def __init__(self, script: Script) -> None:
        program = script.files.program
        assert program
        self.script = script
        self.image = Image(program.layout, bytearray(program.memory))
        self.image.system.period = 1000 * script.files.scan
        with _COMPILING:
            self.scanner = Scanner(self.image, program.schedule)
        self.links = attach(self.image)
        self.columns = self._columns()
        self.samples = np.empty((len(script.signals), script.rows))

    @abstractmethod
    def change_plant(self, changes: Mapping[str, Any]) -> None:
        """Raises ValueError."""

    @abstractmethod
    def read_field(self) -> None:
        """Into the image, without a scan."""

    @abstractmethod
    def scans(self, first: int, end: int) -> None:
        """For each of these rows: read the field, scan, write, take the samples and advance the plant."""

    def run(self) -> tuple[Trace, list[Outcome]]:
        self.read_field()
        self.scanner.start()
        time, done, outcomes = self.script.time(), 0, []
        for event in self.script.events:
            self.scans(done, event.scan)
            done = event.scan
            try:
                if event.plant:
                    self.change_plant(event.plant)
            except ValueError as error:
                raise BadInput(Problem(event.place, "plant", str(error))) from None
            for wanted in event.writes:
                outcomes += wanted.outcomes(event.place, float(time[done]), self._refusal(wanted))
        self.scans(done, self.script.rows)
        return Trace(time, self.script.signals, self.samples), outcomes

    def _refusal(self, wanted: Write) -> str | None:
        try:
            write(self.image, wanted.name, wanted.value, Writer(Level.ENGINEER))
        except WriteRefused as refusal:
            return str(refusal)
        return None

    def _columns(self) -> NDArray[np.int64]:
        """The source of each signal, and its index there."""
        plant, columns = self.script.files.model.plant, []
        for signal in self.script.signals:
            if name := signal.in_plant:
                source, side = (
                    (PLANT_INPUT, plant.inputs) if name in plant.inputs else (PLANT_OUTPUT, plant.outputs)
                )
                columns.append((source, list(side).index(name)))
            else:
                point, field = self.image.layout.locate(signal.name)
                source, size = _SOURCES[field.code]
                columns.append((source, (point.offset + field.offset) // size))
        return np.array(columns, np.int64).reshape(-1, 2)
