"""The names that a scenario's `plant:` step or an OPC UA client can set, and their checking."""

from collections.abc import Iterator, Mapping
from enum import Enum, auto
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from dcsblocks.files.errors import did_you_mean
from dcsblocks.files.plant import Plant
from dcsblocks.files.values import shown
from plantsim.faults.sensor import SENSOR_FAULTS
from plantsim.faults.shape_text import SECOND_KEY, Shape, parse_shape
from plantsim.faults.valve import VALVE_FAULTS
from plantsim.parameter import Parameter
from plantsim.state import Link

GENERAL = {
    "seed": Parameter(0, "Selects the noise and the PRBS", low=0, high=2**32 - 1, whole=True),
    "watchdog": Parameter.time(10, "Silence after which valves go to their fail positions"),
    "link": Parameter.choice(tuple(link.name.lower() for link in Link), "State of the link"),
    "link.delay": Parameter(0.5, "How long a slow link takes to reply, in wall time", "s", 0, 3600),
}
_ANALOG = Parameter(0, "The true value, whatever the faults")
_DIGITAL = Parameter.flag(_ANALOG.description)
_SHAPE = Parameter(0, "A shape for the input to follow, such as {sine: 5, period: 20min}")


class Kind(Enum):
    """In the order in which the parts of one step apply."""

    PARAMETER = auto()
    GENERAL = auto()
    VALVE = auto()
    INPUT = auto()
    SHAPE = auto()
    SENSOR = auto()
    OUTPUT = auto()


class Setting(NamedTuple):
    name: str
    kind: Kind
    parameter: Parameter
    signal: str = ""
    fault: str = ""


Change = tuple[Setting, Any]  # a Shape or a float


class Settings:
    """Where two things have one name, a signal or parameter comes before a fault."""

    def __init__(self, plant: Plant, parameters: Mapping[str, Parameter]) -> None:
        self.plant = plant
        self._named = {name: Setting(name, Kind.GENERAL, about) for name, about in GENERAL.items()}
        self._named |= {name: Setting(name, Kind.PARAMETER, about) for name, about in parameters.items()}
        for kind, signals in ((Kind.INPUT, plant.inputs), (Kind.OUTPUT, plant.outputs)):
            for name, signal in signals.items():
                self._named[name] = Setting(name, kind, _DIGITAL if signal.digital else _ANALOG, name)

    @cached_property
    def _lowered(self) -> dict[str, Setting]:
        return {name.lower(): setting for name, setting in self._named.items()}

    def named(self) -> list[Setting]:
        """All but those that belong to a signal."""
        return list(self._named.values())

    def of(self, owner: Setting) -> dict[str, Setting]:
        """Those that belong to a signal, by what follows its name and a dot."""
        if owner.kind == Kind.INPUT:
            parts = {fault: (Kind.VALVE, about) for fault, about in VALVE_FAULTS.items()}
            parts["shape"] = Kind.SHAPE, _SHAPE
        elif owner.kind == Kind.OUTPUT:
            parts = {fault: (Kind.SENSOR, about) for fault, about in SENSOR_FAULTS.items()}
        else:
            return {}
        parts["true"] = owner.kind, owner.parameter
        return {
            fault: Setting(f"{owner.name}.{fault}", kind, about, owner.name, fault)
            for fault, (kind, about) in parts.items()
        }

    def get(self, name: str) -> Setting | None:
        if found := self._named.get(name) or self._lowered.get(name.lower()):
            return found
        owner, _, fault = name.lower().rpartition(".")
        return self.of(self._lowered[owner]).get(fault) if owner in self._lowered else None

    def find(self, name: str) -> Setting:
        """Raises ValueError."""
        if found := self.get(name):
            return found
        front, _, fault = name.rpartition(".")
        if (owner := self.get(front)) and not owner.fault and (faults := self.of(owner)):
            raise ValueError(f"{shown(name)}: {owner.name} has no such fault{did_you_mean(fault, faults)}")
        known = [f"{each}.{fault}" for each in self.plant.signals if self.get(f"{each}.{fault}")]
        hint = did_you_mean(name, [*known, *self._named])
        raise ValueError(f"{shown(name)}: is not an input, a parameter or a fault{hint}")

    def parse(self, step: Mapping[str, Any], folder: Path | None) -> list[Change]:
        """A step's changes in the order they apply. Raises ValueError."""
        changes: list[Change] = []
        for setting, given in self._flatten(step):
            try:
                changes.append((setting, self._convert(setting, given, folder)))
            except ValueError as error:
                raise ValueError(f"{setting.name}: {error}") from None
        return sorted(changes, key=lambda change: change[0].kind.value)

    def _flatten(self, step: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[Setting, Any]]:
        for key, given in step.items():
            name = f"{prefix}{key}"
            setting = self.get(name)
            if not isinstance(given, Mapping) or not given or (setting and setting.kind == Kind.SHAPE):
                yield self.find(name), given
            elif setting and setting.kind == Kind.INPUT and _is_shape(given):
                yield self.of(setting)["shape"], given
            else:
                yield from self._flatten(given, f"{name}.")

    def _convert(self, setting: Setting, given: Any, folder: Path | None) -> float | Shape:
        if setting.kind == Kind.OUTPUT:
            raise ValueError(f"is an output: set an input, or a fault such as {setting.signal}.bias")
        value: float | Shape
        if setting.kind == Kind.SHAPE:
            value = parse_shape(given, setting.signal, folder)
        else:
            value = setting.parameter.convert(given)
        if setting.kind in (Kind.VALVE, Kind.SHAPE) and self.plant.inputs[setting.signal].digital:
            if setting.fault not in ("stuck", "fail"):
                raise ValueError("does not apply to an on/off input")
            if value == value and value not in (0, 1):
                raise ValueError("must be 0 or 1")
        return value


def _is_shape(given: Mapping[str, Any]) -> bool:
    return any(str(key).lower() in (*SECOND_KEY, *SECOND_KEY.values()) for key in given)
