"""What a scenario can watch. Every sample is a float: NaN if bad, and a number for a state."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from dcsblocks.engine.image import Layout, UnknownName
from dcsblocks.files.errors import did_you_mean
from dcsblocks.files.plant import Plant
from dcsblocks.files.values import parse_choice, parse_number, parse_truth

PLANT = "plant."
TRUTHS = {0: "false", 1: "true"}


class Signal(NamedTuple):
    name: str  # TAG.PARAM, plant.NAME or a NodeId
    unit: str = ""
    states: Mapping[int, str] | None = None

    @property
    def in_plant(self) -> str:
        """The plant's own name for it, if it is the plant's."""
        return self.name[len(PLANT) :] if self.name.startswith(PLANT) else ""

    def parse(self, text: str) -> float:
        """Raises ValueError."""
        if text.lower() in ("bad", "nan") and text.upper() not in (self.states or {}).values():
            return math.nan
        if self.states == TRUTHS:
            return float(parse_truth(text))
        if not self.states:
            return parse_number(text)
        numbers = {name: n for n, name in self.states.items()} | {str(n): n for n in self.states}
        return numbers[text if text in numbers else parse_choice(text, self.states.values())]

    def show(self, value: float) -> str:
        if math.isnan(value):
            return "bad"
        if self.states and value in self.states:
            return self.states[int(value)]
        return f"{value:.6g} {self.unit}".rstrip()


def is_node(name: str) -> bool:
    return "=" in name


def plant_signal(plant: Plant, name: str) -> Signal:
    """`plant.NAME`, in any letter case. Raises ValueError."""
    spelled = {known.lower(): known for known in plant.signals}
    if not (own := spelled.get(name[len(PLANT) :].lower())):
        raise ValueError(
            f"the plant has no signal {name[len(PLANT) :]}{did_you_mean(name[len(PLANT) :], plant.signals)}"
        )
    signal = plant.signals[own]
    return Signal(PLANT + own, signal.unit, TRUTHS if signal.digital and own in plant.inputs else None)


def controller_signal(layout: Layout, name: str) -> Signal:
    """Raises ValueError."""
    try:
        point, field = layout.locate(name)
    except UnknownName as error:
        raise ValueError(str(error)) from None
    name = f"{point.tag}.{field.name.upper()}"
    if not (field.code and field.param):
        raise ValueError(f"{name} is not a number or a state")
    if field.is_enum:
        return Signal(name, "", {member.value: member.name for member in field.type})
    if field.type is bool or field.param.digital:
        return Signal(name, "", TRUTHS)
    unit = field.param.unit.removeprefix("Δ")
    if "EU" in unit:
        own = point.texts.get("eudesc", "")
        unit = unit.replace("EU", own) if own else ""
    return Signal(name, unit)
