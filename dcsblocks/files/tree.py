"""YAML as mappings, lists and text that remember their lines.

Every scalar stays text (or None if empty), so `NO`, `0106` and `1E3` survive as tags. The schema that knows
what a value should be converts it.
"""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import yaml

from dcsblocks.files.errors import BadInput, Place, Problem, raise_any
from dcsblocks.files.text import read_text

MOST_DEPTH = 32
MOST_ALIASED = 2_000_000

_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_INDENT = re.compile(r"^[ \t\u00a0]*[\t\u00a0][ \t\u00a0]*", re.MULTILINE)


class Map(dict[str, Any]):
    """A mapping with the place of itself and of each key."""

    __slots__ = ("place", "places")

    def __init__(self, place: Place) -> None:
        self.place = place
        self.places: dict[str, Place] = {}

    def put(self, key: str, value: Any, place: Place) -> None:
        self[key] = value
        self.places[key] = place

    def lowered(self) -> "Map":
        """A copy with its keys in lower case."""
        copy = Map(self.place)
        copy.update({key.lower(): value for key, value in self.items()})
        copy.places = {key.lower(): place for key, place in self.places.items()}
        return copy


class Seq(list[Any]):
    """A list with the place of each item."""

    def __init__(self) -> None:
        super().__init__()
        self.places: list[Place] = []


def place_of(tree: Map, path: Iterable[str | int]) -> Place:
    """Where the value at a path of keys and indices stands, or else the nearest thing that holds it."""
    node: Any = tree
    place = tree.place
    for step in path:
        if isinstance(node, Map):
            key = step if step in node else next((k for k in node if k.lower() == str(step).lower()), None)
            if isinstance(key, str):
                node, place = node[key], node.places[key]
        elif isinstance(node, Seq) and isinstance(step, int) and step < len(node):
            node, place = node[step], node.places[step]
    return place


def read_yaml(path: Path, problems: list[Problem] | None = None) -> Map:
    """Read a file. Raises BadInput, except that duplicate keys go to `problems` if it is given."""
    return parse_yaml(read_text(path), str(path), problems)


def parse_yaml(text: str, file: str, problems: list[Problem] | None = None) -> Map:
    builder = _Builder(text, file)
    try:
        tree = builder.document()
    except yaml.MarkedYAMLError as error:
        raise BadInput(_syntax_problem(error, text, file)) from None
    except yaml.reader.ReaderError as error:
        line = builder.text.encode()[: error.position].count(b"\n") + 1
        raise BadInput(
            Problem(Place(file, line), "", "holds a control character: is it a text file?")
        ) from None
    if problems is None:
        raise_any(builder.problems)
    else:
        problems += builder.problems
    return tree


def _syntax_problem(error: yaml.MarkedYAMLError, text: str, file: str) -> Problem:
    mark = error.problem_mark or error.context_mark
    line = mark.line + 1 if mark else 0
    cause = f"not valid YAML: {error.problem}"
    if error.context and error.context_mark:
        cause += f" ({error.context} that starts on line {error.context_mark.line + 1})"
    if re.match(r" *\t", "".join(text.split("\n")[line - 1 : line])):
        cause = "is indented with a tab: YAML needs spaces"
    elif "${" in "".join(text.split("\n")[line - 1 : line]):
        cause += ": write a template's parameter as $(name), not ${name}"
    return Problem(Place(file, line), "", cause)


def _plain_indent(match: re.Match[str]) -> str:
    """Text pasted from a web page is indented with no-break spaces."""
    return match[0].replace("\u00a0", " ")


class _Builder:
    """Builds the tree from the parser's events, so that limits apply before anything is expanded."""

    def __init__(self, text: str, file: str) -> None:
        if "\u00a0" in text:
            text = _INDENT.sub(_plain_indent, text).replace(":\u00a0", ": ").replace("-\u00a0", "- ")
        self.text = re.sub(r"(?m)^[ \t]+$", "", text) if "\t" in text else text
        self.file = file
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.nodes = self.aliased = 0
        self.problems: list[Problem] = []
        self.last = Place(file)

    def document(self) -> Map:
        self.events = iter(_Loader(self.text).get_event, None)
        documents = []
        for event in self.events:
            if isinstance(event, yaml.NodeEvent) and (node := self.node(event, ())) is not None:
                documents.append(node)
                if len(documents) > 1:
                    raise self.refuse(event, "a second YAML document starts here: keep one to a file")
        if not documents or not isinstance(documents[0], Map):
            cause = "should hold keys and values, such as `format: 1`" if documents else "is empty"
            raise BadInput(Problem(Place(self.file), "", cause))
        return documents[0]

    def place(self, event: Any) -> Place:
        if (line := event.start_mark.line + 1) != self.last.line:
            self.last = Place(self.file, line)
        return self.last

    def refuse(self, event: Any, cause: str) -> BadInput:
        return BadInput(Problem(self.place(event), "", cause))

    def node(self, event: Any, path: tuple[str, ...]) -> Any:
        if isinstance(event, yaml.AliasEvent):
            return self.alias(event)
        if len(path) > MOST_DEPTH:
            raise self.refuse(event, f"is nested deeper than the limit of {MOST_DEPTH} levels")
        if event.tag and not re.fullmatch(r"!|tag:yaml.org,2002:(str|int|float|bool|map|seq)", event.tag):
            raise self.refuse(event, f"the YAML tag {event.tag} is not allowed: put text in quotes")
        before = self.nodes
        self.nodes += 1
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            value = None if not event.style and event.value in ("", "~", "null") else event.value.strip()
        elif isinstance(event, yaml.MappingStartEvent):
            value = self.mapping(event, path)
        else:
            value = self.sequence(path)
        if event.anchor:
            self.anchors[event.anchor] = value, self.nodes - before
        return value

    def alias(self, event: Any) -> Any:
        if event.anchor not in self.anchors:
            raise self.refuse(event, f"*{event.anchor} refers to no complete &{event.anchor} above it")
        value, size = self.anchors[event.anchor]
        self.nodes += size
        self.aliased += size
        if self.aliased > MOST_ALIASED:
            raise self.refuse(event, f"aliases expand to more than the limit of {MOST_ALIASED:,} values")
        return value

    def sequence(self, path: tuple[str, ...]) -> Seq:
        items = Seq()
        while not isinstance(event := next(self.events), yaml.SequenceEndEvent):
            items.places.append(self.place(event))
            items.append(self.node(event, (*path, "")))
        return items

    def mapping(self, start: Any, path: tuple[str, ...]) -> Map:
        result = Map(self.place(start))
        seen: dict[str, Place] = {}
        merged: list[Any] = []
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self.refuse(event, "a key must be a plain name")
            key, place = event.value.strip(), self.place(event)
            value = self.node(next(self.events), (*path, key))
            if key == "<<":
                merged += value if isinstance(value, Seq) else [value]
            elif key.lower() in seen:
                cause = f"is given twice: it is also on line {seen[key.lower()].line}"
                self.problems.append(Problem(place, ".".join(filter(None, (*path[-1:], key))), cause))
            else:
                seen[key.lower()] = place
                result.put(key, value, place)
        for other in merged:
            if not isinstance(other, Map):
                raise self.refuse(start, "`<<` can only merge keys and values")
            for key, value in other.items():
                if key.lower() not in seen:
                    seen[key.lower()] = other.places[key]
                    result.put(key, value, other.places[key])
        return result
