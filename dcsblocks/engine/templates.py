"""Expands uses of templates into points. Filling in `$(parameter)` is all it does: nothing is evaluated."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from dcsblocks.engine.includes import given_twice
from dcsblocks.engine.settings import Template
from dcsblocks.files.errors import BadInput, Place, Problem, did_you_mean, raise_any
from dcsblocks.files.schema import validate
from dcsblocks.files.tree import Map, Seq
from dcsblocks.files.values import shown

MOST_POINTS = 500_000  # uses count too
MOST_VALUES = 10_000_000
MOST_FILLED = 2**26  # characters
MOST_PROBLEMS = 1000
DEEPEST = 16

_PLACEHOLDER = re.compile(r"\$\$(?=\()|\$\(([^()]*)\)")
_MISSPELT = re.compile(r"(?<!\$)\$[{(]?(\w+)\}?")
_Values = dict[str, Any]


class _Definition(NamedTuple):
    name: str
    parameters: Map  # in lower case; None where there is no default
    points: Map


class Expanded(NamedTuple):
    points: Map
    whole: bool  # no use had to be left out


def expand(templates: Map, sections: list[Map], problems: list[Problem]) -> Expanded:
    """The points of all the sections, in order. Raises BadInput past a limit."""
    expander = _Expander(templates, problems)
    expander.check_size(sections)
    for section in sections:
        for key, body in section.items():
            expander.add(key, body, section.places[key])
    return Expanded(expander.points, expander.whole)


def _template_key(body: Any) -> str | None:
    if isinstance(body, Map) and "type" not in body:
        return next((key for key in body if key.lower() == "template"), None)
    return None


def _used(body: Any) -> Any:
    return (key := _template_key(body)) and [body[key]]


def _texts(node: Any, place: Place) -> Iterator[tuple[str, Place]]:
    """Every key and single value."""
    if isinstance(node, Map):
        for key, value in node.items():
            yield key, node.places[key]
            yield from _texts(value, node.places[key])
    elif isinstance(node, Seq):
        for item, at in zip(node, node.places, strict=True):
            yield from _texts(item, at)
    else:
        yield node or "", place


def _bad_placeholders(node: Any, place: Place, known: list[str]) -> Iterator[tuple[Place, str]]:
    for text, at in _texts(node, place):
        for match in _PLACEHOLDER.finditer(text):
            if match[1] is not None and (name := match[1].strip().lower()) not in known:
                yield at, f"{shown(match[0])} is not a parameter{did_you_mean(name, known)}"
        for match in _MISSPELT.finditer(_PLACEHOLDER.sub("$$", text)):
            if match[1].lower() in known:
                yield at, f"{match[0]} is not filled in: write $({match[1]})"


def _define(name: str, body: Any, place: Place, problems: list[Problem]) -> _Definition | None:
    subject = f"templates.{name}"
    if not isinstance(body, Map):
        problems.append(Problem(place, subject, "should hold `points`, and perhaps `parameters`"))
        return None
    body = body.lowered()
    if body.get("parameters") is None:
        body.put("parameters", Map(place), place)
    if not validate(Template, body, problems, subject):
        return None
    parameters, known = body["parameters"].lowered(), ["name"]
    found: list[tuple[Place, str]] = []
    for key, default in parameters.items():
        if key in ("name", "template", "type") or not re.fullmatch(r"[\w-]+", key):
            found.append((parameters.places[key], f"{shown(key)} cannot name a parameter: choose another"))
        found += _bad_placeholders(default, parameters.places[key], known)
        known.append(key)
    found += _bad_placeholders(body["points"], place, known)
    problems += (Problem(at, subject, cause) for at, cause in found)
    return None if found else _Definition(name, parameters, body["points"])


class _Expander:
    def __init__(self, templates: Map, problems: list[Problem]) -> None:
        self.problems = problems
        self.definitions = {
            name.lower(): _define(name, body, templates.places[name], problems)
            for name, body in templates.items()
        }
        self.points = Map(templates.place)
        self.tags: dict[str, Place] = {}
        self.sizes: dict[str, tuple[int, int, int]] = {}
        self.filled = 0
        self.whole = True

    def check_size(self, sections: list[Map]) -> None:
        """Counts without expanding, so that a refusal is quick."""
        for key in self.definitions:
            self.size_of(key, (), self.points.place)
        points = values = 0
        for section in sections:
            for key, body in section.items():
                inner_points, inner_values, _ = self.size_of_use(body, ())
                points, values = points + 1 + inner_points, values + inner_values
                if points > MOST_POINTS or values > MOST_VALUES:
                    limit = f"{MOST_POINTS:,} points" if points > MOST_POINTS else f"{MOST_VALUES:,} values"
                    cause = f"takes the configuration past the limit of {limit}"
                    raise BadInput(Problem(section.places[key], key, cause))

    def size_of_use(self, body: Any, chain: tuple[str, ...]) -> tuple[int, int, int]:
        if not (key := _template_key(body)):
            return 0, 0, 0
        name, place = str(body[key]).lower(), body.places[key]
        if name not in self.definitions and len(self.problems) < MOST_PROBLEMS:
            cause = f"there is no template {shown(body[key])}{did_you_mean(name, self.definitions)}"
            self.problems.append(Problem(place, "template", cause))
        return self.size_of(name, chain, place)

    def size_of(self, name: str, chain: tuple[str, ...], place: Place) -> tuple[int, int, int]:
        """The points, the values and the depth of one use."""
        if not (definition := self.definitions.get(name)):
            return 0, 0, 0
        if name in chain:
            circle = " uses ".join((*chain[chain.index(name) :], name))
            raise_any([*self.problems, Problem(place, "template", f"goes round in a circle: {circle}")])
        if name not in self.sizes and len(chain) < DEEPEST:
            inner = [self.size_of_use(body, (*chain, name)) for body in definition.points.values()]
            points, values, depths = zip(*inner, strict=True)
            own = sum(1 for part in definition[1:] for _ in _texts(part, place)) // 2
            self.sizes[name] = len(points) + sum(points), own + sum(values), 1 + max(depths)
        if name not in self.sizes or len(chain) + self.sizes[name][2] > DEEPEST:
            raise BadInput(Problem(place, "template", f"is nested deeper than the limit of {DEEPEST}"))
        return self.sizes[name]

    def add(self, key: str, body: Any, place: Place) -> None:
        if len(self.problems) > MOST_PROBLEMS:
            raise_any(self.problems)
        if template := _template_key(body):
            definition = self.definitions.get(str(body[template]).lower())
            if not (definition and self.use(key, definition, body, place)):
                self.whole = False
        elif (first := self.tags.get(key.upper())) is not None:
            self.problems.append(Problem(place, f"points.{key}", given_twice(first)))
        else:
            self.tags[key.upper()] = place
            self.points.put(key, body, place)

    def use(self, name: str, definition: _Definition, body: Map, place: Place) -> bool:
        given, before = body.lowered(), len(self.problems)
        uses = (Place(place.file, place.line), *place.uses)
        for key, value in given.items():
            if key != "template" and key not in definition.parameters:
                cause = f"{definition.name} has no such parameter{did_you_mean(key, definition.parameters)}"
                self.problems.append(Problem(given.places[key], f"{name}.{key}", cause))
            elif value is None:
                self.problems.append(Problem(given.places[key], f"{name}.{key}", "needs a value"))
        for key, default in definition.parameters.items():
            if default is None and key not in given:
                self.problems.append(Problem(place, f"{name}.{key}", f"is required by {definition.name}"))
        if len(self.problems) > before:
            return False
        values: _Values = {"name": name}
        try:
            for key, default in definition.parameters.items():
                values[key] = given[key] if key in given else self.fill(default, values, uses)
            points = [
                (self.fill_text(key, values), self.fill(inner, values, uses), definition.points.places[key])
                for key, inner in definition.points.items()
            ]
            # Sizes and circles were checked on the templates as written.
            if [_used(inner) for _, inner, _ in points] != list(map(_used, definition.points.values())):
                raise ValueError("a parameter cannot choose the template to use")
        except OverflowError:
            cause = f"takes the text filled into templates past the limit of {MOST_FILLED // 2**20} MiB"
            raise BadInput(Problem(place, name, cause)) from None
        except ValueError as error:
            self.problems.append(Problem(place, name, str(error)))
            return False
        for key, inner, at in points:
            self.add(key, inner, Place(at.file, at.line, uses))
        return True

    def fill(self, node: Any, values: _Values, uses: tuple[Place, ...]) -> Any:
        """A copy with the placeholders filled in, whose places lead back to the use."""
        if isinstance(node, str):
            return self.fill_value(node, values) if "$" in node else node
        if isinstance(node, Map):
            copy = Map(Place(node.place.file, node.place.line, uses))
            for key, value in node.items():
                at, filled = node.places[key], key
                if "$" in key and (filled := self.fill_text(key, values)).lower() in map(str.lower, node):
                    raise ValueError(f"gives the key {shown(filled)} twice")
                if filled in copy:
                    raise ValueError(f"gives the key {shown(filled)} twice")
                copy.put(filled, self.fill(value, values, uses), Place(at.file, at.line, uses))
            return copy
        if isinstance(node, Seq):
            items = Seq()
            items.extend(self.fill(item, values, uses) for item in node)
            items.places = [Place(at.file, at.line, uses) for at in node.places]
            return items
        return node

    def fill_value(self, text: str, values: _Values) -> Any:
        """A placeholder that stands alone may be a list or a mapping."""
        alone = _PLACEHOLDER.fullmatch(text)
        if alone and not isinstance(value := values[alone[1].strip().lower()], str):
            self.spend(sum(64 + len(item) for item, _ in _texts(value, self.points.place)))
            return value
        return self.fill_text(text, values)

    def fill_text(self, text: str, values: _Values) -> str:
        def value_of(match: re.Match[str]) -> str:
            if match[1] is None:
                return "$"
            if not isinstance(value := values[match[1].strip().lower()], str):
                raise ValueError(f"{match[1]} is part of {shown(text)}, so it cannot be {shown(value)}")
            self.spend(len(value))
            return value

        self.spend(len(text))
        return _PLACEHOLDER.sub(value_of, text).strip()

    def spend(self, characters: int) -> None:
        self.filled += characters
        if self.filled > MOST_FILLED:
            raise OverflowError
