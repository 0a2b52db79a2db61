"""The scenario file, read and checked as far as is possible without a running controller."""

import itertools
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, NamedTuple, Self

from pydantic import Field, model_validator

from dcsblocks.engine.build import Program, build
from dcsblocks.files.errors import BadInput, Place, Problem, raise_any
from dcsblocks.files.schema import Format, Model, PositiveSeconds, Seconds, validate
from dcsblocks.files.tree import Map, place_of, read_yaml
from plantsim import loading
from plantsim.rig.expectations import Expectation

MOST_CASES = 10_000
MOST_ITEMS = 100_000  # of steps, of recorded signals and of expectations


class Step(Model):
    at: Seconds
    plant: dict[str, Any] = Field(default_factory=dict)
    write: dict[str, str] = Field(default_factory=dict)
    refused: dict[str, str] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _does_something(self) -> Self:
        if not (self.plant or self.write or self.refused):
            raise ValueError("does nothing: give write, refused or plant")
        return self


class Contents(Model):
    format: Format
    controller: str | None = None
    plant: str
    scan: Annotated[PositiveSeconds, Field(ge=0.001)] = 1.0
    duration: PositiveSeconds
    steps: Annotated[tuple[Step, ...], Field(max_length=MOST_ITEMS)] = ()
    record: Annotated[tuple[str, ...], Field(max_length=MOST_ITEMS)] = ()
    expect: Annotated[tuple[Expectation, ...], Field(max_length=MOST_ITEMS)] = ()
    sweep: dict[str, Annotated[tuple[str, ...], Field(min_length=1)]] = Field(default_factory=dict)


class Files(NamedTuple):
    """A scenario with the plant and the controller that it names."""

    path: Path
    tree: Map
    contents: Contents
    model: loading.Model
    program: Program | None

    @property
    def scan(self) -> float:
        return self.program.layout.settings.scan if self.program else self.contents.scan

    @property
    def plant_path(self) -> Path:
        return self.path.parent / self.contents.plant

    @property
    def controller_path(self) -> Path:
        return self.path.parent / (self.contents.controller or "")

    def place(self, *path: str | int) -> Place:
        return place_of(self.tree, path)

    def cases(self) -> Iterator[Mapping[str, str]]:
        sweep = self.contents.sweep
        return (dict(zip(sweep, values, strict=True)) for values in itertools.product(*sweep.values()))


def read_files(path: Path) -> Files:
    """Raises BadInput."""
    problems: list[Problem] = []
    tree = read_yaml(path, problems).lowered()
    if "duration" not in tree and tree.keys() & {"points", "model"}:
        raise BadInput(f"{path} is a {'controller' if 'points' in tree else 'plant'} file, not a scenario")
    for key in ("steps", "record", "expect", "sweep"):
        if tree.get(key) is None:
            tree.pop(key, None)
    for key in ("controller", "plant"):
        if isinstance(name := tree.get(key), str) and not (path.parent / name).is_file():
            problems.append(Problem(tree.places[key], key, f"there is no file {path.parent / name}"))
    if "controller" in tree and "scan" in tree:
        problems.append(
            Problem(tree.places["scan"], "scan", "comes from the controller's file: leave it out")
        )
    contents = validate(Contents, tree, problems)
    if contents and (cases := math.prod(map(len, contents.sweep.values()))) > MOST_CASES:
        cause = f"has {cases:,} cases, and the limit is {MOST_CASES:,}"
        problems.append(Problem(tree.places["sweep"], "sweep", cause))
    raise_any(problems)
    assert contents
    program = build(path.parent / contents.controller) if contents.controller else None
    return Files(path, tree, contents, loading.load(path.parent / contents.plant), program)
