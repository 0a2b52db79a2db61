"""From a controller file to its first image and its schedule."""

from collections import defaultdict
from collections.abc import Mapping
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

from dcsblocks.blocks.block import Block, Source, Unfit
from dcsblocks.blocks.channel import Channel
from dcsblocks.blocks.link import Link
from dcsblocks.blocks.registry import block_type
from dcsblocks.blocks.regulatory import Mode, Regulatory
from dcsblocks.blocks.struct import STRIPE, STRIPES
from dcsblocks.engine import order
from dcsblocks.engine.channels import find_channels
from dcsblocks.engine.config import PointSpec, collector_paused, read_config
from dcsblocks.engine.image import Image, Layout, Point
from dcsblocks.engine.schedule import Schedule, Scheduler, Slot
from dcsblocks.engine.settings import Settings
from dcsblocks.engine.system import system_type
from dcsblocks.engine.values import check_bounds
from dcsblocks.engine.writes import rival
from dcsblocks.files.errors import Problem, raise_any
from dcsblocks.files.sources import Sources

DEEPEST_LOOKAHEAD = 50


class Program(NamedTuple):
    """A configuration, ready to run."""

    layout: Layout
    memory: bytearray  # the image before any block has started
    schedule: Schedule
    delayed: list[str]  # the wires that read the last scan's value
    warnings: list[Problem]


@collector_paused()
def build(path: Path | Sources) -> Program:
    """Raises BadInput with every problem found."""
    problems: list[Problem] = []
    settings, specs = read_config(path, problems)
    if settings is None:
        raise_any(problems)
    assert settings
    return _Builder(settings, specs, problems).program()


class _Setup(NamedTuple):
    builder: "_Builder"
    dt: float
    given: Mapping[str, Any]
    wired: Mapping[str, Any]
    depth: int

    def source(self, name: str) -> Source | None:
        if not (wire := self.wired.get(name)):
            return None
        spec = self.builder.specs.get(wire.tag)
        # Only a wire that closes a cycle has a source yet to be configured.
        if spec and self.depth < DEEPEST_LOOKAHEAD:
            self.builder.configure(spec, self.depth + 1)
        block = self.builder.block(wire.tag)
        return Source(block, block.parameters[wire.parameter], bool(spec and wire.parameter in spec.given))


class _Builder:
    def __init__(self, settings: Settings, specs: dict[str, PointSpec], problems: list[Problem]) -> None:
        self.specs, self.problems = specs, problems
        self.numbers = {tag: number for number, tag in enumerate(specs)}
        self.warnings: list[Problem] = []
        self.configured: set[str] = set()
        channels = find_channels(specs.values(), settings.devices, problems)
        self.image = Image(Layout(settings, {}, channels, {}), bytearray(STRIPES * STRIPE))
        self.free = 0
        offset = self.allocate(system_type(tuple(settings.devices)))
        self.image.layout.points["SYSTEM"] = Point(
            "SYSTEM", "SYSTEM", offset, 1, {"ptdesc": settings.name}, {}
        )

    def program(self) -> Program:
        specs, numbers = list(self.specs.values()), self.numbers
        wires = [
            (wire, spec, name) for spec in specs for name, wire in spec.wired.items() if wire.tag in numbers
        ]
        edges = [(numbers[wire.tag], numbers[spec.tag]) for wire, spec, _ in wires]
        cut = order.feedback_edges(len(specs), edges)
        levels = order.levels(len(specs), edges, cut)
        phases = order.phases([spec.period for spec in specs], edges)
        # Blocks of one type lie and run side by side, as far as the data flow allows.
        ranked = sorted(
            range(len(specs)), key=lambda n: (levels[n], specs[n].type_name, specs[n].period, phases[n])
        )
        downstream = [Slot(self.place(specs[number]), phases[number]) for number in ranked]
        for number in ranked:
            self.configure(specs[number], 0)
        upstream, links = self.cascades()
        raise_any(self.problems)
        delayed = [
            f"{spec.tag}.{name.upper()} reads {wire}"
            for (wire, spec, name), edge in zip(wires, edges, strict=True)
            if edge in cut
        ]
        schedule = Scheduler(self.image).schedule(upstream, downstream, links)
        return Program(self.image.layout, self.image.memory, schedule, delayed, sorted(self.warnings))

    def block(self, tag: str) -> Block:
        return self.image.block(self.image.layout.points[tag])

    def allocate(self, kind: type[Block]) -> int:
        memory = self.image.memory
        if self.free + kind.size > len(memory) - (STRIPES - 1) * STRIPE:
            self.free = len(memory)
            memory += bytes(STRIPES * STRIPE)
        block = kind(memory, self.free)
        for part, blank in zip(block.extent(), kind.blanks, strict=True):
            memory[part] = blank
        self.free += kind.size
        return block.offset

    def place(self, spec: PointSpec) -> Point:
        kind, memory = block_type(spec.type_name), self.image.memory
        wires = {name: str(wire) for name, wire in spec.wired.items()}
        point = Point(spec.tag, spec.type_name, self.allocate(kind), spec.period, {}, wires)
        self.image.layout.points[spec.tag] = point
        for name, value in spec.given.items():
            if (field := kind.parameters[name]).code:
                field.set(memory, point.offset, value)
            else:
                point.texts[name] = value
        return point

    def configure(self, spec: PointSpec, depth: int) -> None:
        if spec.tag in self.configured or not spec.sound:
            return
        self.configured.add(spec.tag)
        block = self.block(spec.tag)
        setup = _Setup(
            self, spec.period * self.image.layout.settings.scan / 60, spec.given, spec.wired, depth
        )
        try:
            block.configure(setup)
        except ValueError as error:
            name, cause = (error.name, error.cause) if isinstance(error, Unfit) else ("type", str(error))
            self.problems.append(spec.problem(name, cause))
            return
        found = [spec.problem(name, cause) for name, cause in block.problems()]
        for name, value in spec.given.items():
            try:
                if isinstance(value, float) and not found:
                    check_bounds(value, *block.bounds(name))
            except ValueError as error:
                self.problems.append(spec.problem(name, str(error)))
        self.problems += found
        self.warnings += (spec.problem(name, cause) for name, cause in block.advice(setup))

    def cascades(self) -> tuple[list[Point], dict[str, list[int]]]:
        """The points of the upstream pass, destinations first, and the offsets of each primary's links."""
        pairs: dict[str, list[tuple[int, int]]] = defaultdict(list)
        edges: dict[order.Edge, tuple[PointSpec, str]] = {}
        involved = set()
        for spec in self.specs.values():
            if not isinstance(block := self.block(spec.tag), Regulatory):
                continue
            if isinstance(block, Channel):
                involved.add(spec.tag)
            for name, wire in spec.wired.items():
                link, source = block.link_of(name), self.block(wire.tag)
                if link and isinstance(source, Regulatory) and (outlet := source.outlet_of(wire.parameter)):
                    outlet.primary = True
                    self.join(spec, name, link)
                    pairs[wire.tag].append((outlet.offset, link.offset))
                    edges[self.numbers[spec.tag], self.numbers[wire.tag]] = spec, name
                    involved |= {spec.tag, wire.tag}
        cut = order.feedback_edges(len(self.specs), list(edges))
        for spec, name in (edges[edge] for edge in cut):
            self.problems.append(
                spec.problem(name, "closes a ring of cascades: a block cannot be its own primary")
            )
        levels = order.levels(len(self.specs), list(edges), cut)
        links = {tag: list(chain(*sorted(found, key=lambda pair: pair[0]))) for tag, found in pairs.items()}
        points = [point for tag, point in self.image.layout.points.items() if tag in involved]
        return sorted(points, key=lambda point: (levels[self.numbers[point.tag]], point.type_name)), links

    def join(self, spec: PointSpec, name: str, link: Link) -> None:
        link.primary = True
        primary = self.specs[spec.wired[name].tag]
        layout = self.image.layout
        layout.secondaries.setdefault(str(spec.wired[name]), []).append(point := layout.points[spec.tag])
        if getattr(self.block(spec.tag), "mode", None) == Mode.CAS and (other := rival(self.image, point)):
            self.problems.append(spec.problem("mode", f"{other.tag} is in CAS too, and ONECAS allows one"))
        if spec.period > primary.period:
            cause = (
                f"{spec.tag} runs less often than its primary {primary.tag}: a secondary should be the faster"
            )
            self.warnings.append(spec.problem(name, cause))
