"""The engine as a Python object."""

from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any, Self

from dcsblocks.blocks.channel import Channel
from dcsblocks.blocks.parameters import Level
from dcsblocks.engine.build import Program, build
from dcsblocks.engine.image import Image, UnknownName
from dcsblocks.engine.scanner import Scanner
from dcsblocks.engine.values import present
from dcsblocks.engine.writes import Writer, write

_SCANS_AT_A_TIME = 10_000  # so that Ctrl-C is heard


class Controller:
    """A configuration that scans when told to: no clock, no sockets.

    Writing an input channel's PVRAW stands in for the field, and an output reads back its own value.
    """

    def __init__(self, program: Program) -> None:
        self._pristine = bytearray(program.memory)
        self._image = Image(program.layout, bytearray(program.memory))
        self._scanner = Scanner(self._image, program.schedule)
        self._early: list[tuple[str, object, Writer]] | None = []  # the writes before the first scan
        self._started = False

    @classmethod
    def from_file(cls, path: str | PathLike[str]) -> Self:
        """Raises BadInput, a ValueError, with every problem in the file."""
        return cls(build(Path(path)))

    def read(self, name: str) -> Any:
        """The value of `TAG.PARAM`: NaN if it is bad, a name for an enumeration. Raises KeyError."""
        point, field = self._image.layout.locate(name)
        self._start()
        return present(field, self._image.get(point, field))

    def write(self, name: str, value: object, *, program: bool = False) -> None:
        """Write with an engineer's rights; as a program, if `program` (see MODATTR). Raises WriteRefused."""
        writer = Writer(Level.ENGINEER, program)
        if self._early is not None and self._is_field(name):
            # Blocks initialise from the field before any other write applies, in whatever order they came.
            write(Image(self._image.layout, self._pristine), name, value, writer)
            self._started = False
            return
        self._start()
        write(self._image, name, value, writer)
        if self._early is not None:
            self._early.append((name, value, writer))

    def scan(self, count: int = 1) -> None:
        if not isinstance(count, (int, Integral)) or count < 0:  # int is the quicker to recognise
            raise ValueError(f"cannot scan {count!r} times: give a whole number, 0 or more")
        self._start()
        self._early = None
        while count > _SCANS_AT_A_TIME:
            self._scanner.scan(_SCANS_AT_A_TIME)
            count -= _SCANS_AT_A_TIME
        self._scanner.scan(int(count))

    def _is_field(self, name: str) -> bool:
        try:
            point, field = self._image.layout.locate(name)
        except UnknownName:
            return False
        kind = self._image.layout.kind(point)
        return issubclass(kind, Channel) and field.name == kind.reads

    def _start(self) -> None:
        if not self._started:
            self._started = True
            self._image.memory[:] = self._pristine
            self._scanner.start()
            for early in self._early or ():
                write(self._image, *early)
