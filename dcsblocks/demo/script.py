"""demo.yaml: what an example's demo shows and does."""

from pathlib import Path
from typing import Annotated

from pydantic import Field

from dcsblocks.files.errors import Problem, raise_any
from dcsblocks.files.schema import Format, Model, Number, PositiveSeconds, Seconds, validate
from dcsblocks.files.tree import read_yaml

Values = Annotated[tuple[Number, ...], Field(min_length=1)]


class Knob(Model):
    label: str
    values: Values


class Script(Model):
    format: Format = 1
    speed: Annotated[Number, Field(gt=0)] = 1.0
    watch: tuple[str, ...] = ()  # tags; by default every controller
    disturb: dict[str, Values] = Field(default_factory=dict)
    first: Seconds = 0.0  # when the plant's signals take the first of their values
    every: PositiveSeconds = 3600.0  # and each next one, round and round
    hint: str = ""  # a command to try meanwhile
    advice: tuple[str, ...] = ()  # what to try in the console
    trend: Annotated[tuple[str, ...], Field(max_length=8)] = ()  # pens; by default the first watched tag's
    panel: dict[str, Knob] = Field(default_factory=dict)  # by the plant's name; by default as `disturb`


def read_script(path: Path) -> Script:
    problems: list[Problem] = []
    script = validate(Script, read_yaml(path), problems) if path.exists() else Script()
    raise_any(problems)
    assert script
    return script
