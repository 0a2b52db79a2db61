"""The page. All text is escaped, except the Markup that `plot` gives."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import jinja2


class Verdict(NamedTuple):
    """A word in green or red."""

    text: str
    good: bool


class Table(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[str | Verdict]]


class Section(NamedTuple):
    heading: str
    parts: Sequence[str | Table]  # paragraphs, tables and plots
    verdict: Verdict | None = None


def page(title: str, sections: Sequence[Section]) -> str:
    """With more than two sections, the page starts with links to them."""
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    template = environment.from_string(Path(__file__).with_name("page.html").read_text(encoding="utf-8"))
    return template.render(title=title, sections=sections)
