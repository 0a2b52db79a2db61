"""Joins a controller file and the files that it includes into one tree."""

import posixpath
from typing import Any, NamedTuple

from dcsblocks.engine.settings import Included
from dcsblocks.files.errors import BadInput, Place, Problem, did_you_mean, raise_any
from dcsblocks.files.schema import validate
from dcsblocks.files.sources import Sources, beside
from dcsblocks.files.tree import Map, Seq, parse_yaml
from dcsblocks.files.values import shown

DEEPEST = 16


class Joined(NamedTuple):
    settings: Map  # the main file's, with the devices of all
    templates: Map
    points: list[Map]  # one for each file, a file after those it includes


def join_files(sources: Sources, problems: list[Problem]) -> Joined:
    """Raises BadInput if a file is lacking, because all that refers to it would seem wrong too."""
    joiner = _Joiner(sources, problems)
    settings = joiner.visit((sources.main,), sources.read(sources.main))
    if joiner.lacking:
        raise_any(problems)
    if settings.get("opcua") is None:
        settings.pop("opcua", None)
    if "insecure" in settings and isinstance(opcua := settings.get("opcua", Map(settings.place)), Map):
        opcua.put("insecure", settings.pop("insecure"), place := settings.places["insecure"])
        settings.put("opcua", opcua, settings.places.get("opcua", place))
    settings.put("devices", joiner.named["devices"], settings.places.get("devices", settings.place))
    return Joined(settings, joiner.named["templates"], joiner.points)


class _Joiner:
    def __init__(self, sources: Sources, problems: list[Problem]) -> None:
        self.sources, self.problems = sources, problems
        self.named = {key: Map(Place(sources.label(sources.main))) for key in ("templates", "devices")}
        self.defined: dict[tuple[str, str], Place] = {}
        self.points: list[Map] = []
        self.visited: set[str] = set()
        self.lacking = False

    def visit(self, chain: tuple[str, ...], text: str) -> Map:
        """Gather the sections of the chain's last file, and give what remains of it."""
        tree = parse_yaml(text, self.sources.label(chain[-1]), self.problems).lowered()
        match written := tree.pop("include", None):
            case Seq():
                for item, place in zip(written, written.places, strict=True):
                    self.include(chain, item, place)
            case str() | Map():
                self.include(chain, written, tree.places["include"])
        for key, joined in self.named.items():
            section = self.section(tree, key)
            for name, place in section.places.items():
                if (first := self.defined.setdefault((key, name.lower()), place)) is place:
                    joined.put(name, section[name], place)
                else:
                    self.problems.append(Problem(place, f"{key}.{name}", given_twice(first)))
        self.points.append(self.section(tree, "points"))
        return tree

    def section(self, tree: Map, key: str) -> Map:
        if isinstance(found := tree.pop(key, None), Map):
            return found
        if found is not None:
            cause = f"should hold keys and values, not {shown(found)}"
            self.problems.append(Problem(tree.places[key], key, cause))
        return Map(tree.places.get(key, tree.place))

    def include(self, chain: tuple[str, ...], written: Any, place: Place) -> None:
        try:
            name = beside(chain[-1], written)
            if name in chain:
                raise ValueError(f"goes round in a circle: {' includes '.join((*chain, name))}")
            if len(chain) > DEEPEST:
                raise ValueError(f"is nested deeper than the limit of {DEEPEST} files")
            if name not in self.visited:
                self.visited.add(name)
                self.check_rest(self.visit((*chain, name), self.read(name)))
        except BadInput as error:
            self.problems += (problem for problem in error.problems if isinstance(problem, Problem))
            self.lacking = True
        except ValueError as error:
            self.problems.append(Problem(place, "include", str(error)))
            self.lacking = True

    def read(self, name: str) -> str:
        try:
            return self.sources.read(name)
        except BadInput as error:
            base, others = posixpath.basename(name), self.sources.neighbours(name)
            hint = did_you_mean(base, others) if base not in others and len(self.problems) < 100 else ""
            raise ValueError(f"{error}{hint}") from None

    def check_rest(self, tree: Map) -> None:
        for key in ("name", "scan", "opcua"):
            if key in tree:
                del tree[key]
                self.problems.append(Problem(tree.places[key], key, "belongs in the main file"))
        validate(Included, tree, self.problems)


def given_twice(first: Place) -> str:
    return f"is given twice: it is also at {first}{first.usage}"
