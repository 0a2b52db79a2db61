"""Errors that say where, what and how to mend it."""

from collections.abc import Iterable
from difflib import get_close_matches
from itertools import islice
from typing import NamedTuple

MOST_SHOWN = 100
MOST_CANDIDATES = 2000


class Place(NamedTuple):
    file: str
    line: int = 0
    uses: tuple["Place", ...] = ()  # of the template that holds this place, innermost first

    @property
    def usage(self) -> str:
        return f" (used at {', from '.join(map(str, self.uses))})" if self.uses else ""

    def __str__(self) -> str:
        return f"{self.file}:{self.line}" if self.line else self.file


class Problem(NamedTuple):
    place: Place
    subject: str
    cause: str

    def __str__(self) -> str:
        return (
            ": ".join(part for part in (str(self.place), self.subject, self.cause) if part) + self.place.usage
        )


class BadInput(ValueError):
    """A file or an argument cannot be used. The message has one line for each problem."""

    def __init__(self, *problems: Problem | str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        lines = list(dict.fromkeys(map(str, self.problems)))
        if len(lines) > MOST_SHOWN:
            lines[MOST_SHOWN:] = [f"and {len(lines) - MOST_SHOWN} more"]
        return "\n".join(lines)


def raise_any(problems: Iterable[Problem]) -> None:
    """Refuse with all the problems at once, in the order of the file."""
    if found := sorted(problems, key=lambda problem: problem.place):
        raise BadInput(*found)


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or all of them if they are few."""
    spelled = {name.lower(): name for name in islice(known, MOST_CANDIDATES)}
    if close := get_close_matches(word.lower()[:100], spelled, n=1):
        return f": did you mean {spelled[close[0]]}?"
    return f": choose from {', '.join(spelled.values())}" if 0 < len(spelled) <= 12 else ""
