"""A plant that moves in fixed steps. It has no clock and no sockets."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from dcsblocks.files.errors import BadInput
from dcsblocks.files.values import format_duration
from plantsim.faults.sensor import SENSOR, set_sensor
from plantsim.faults.shape import SHAPE, STILL, begin
from plantsim.faults.shape_text import Shape
from plantsim.faults.valve import VALVE, set_valve
from plantsim.kernel import advance, refresh
from plantsim.linear import ELEMENT, Transfer, discretise, join_unstable_modes, retune
from plantsim.loading import Model
from plantsim.settings import GENERAL, Change, Kind, Settings
from plantsim.state import Link, State

MOST_SAMPLES = 2**25  # of history, over all drives: 256 MiB
HEADROOM = 4  # a dead time can grow this many times over and still find the true past
LEAST_DEPTH = 4096

_GENERAL = np.dtype([("heard", "i8"), *((name, "f8") for name in GENERAL)])


class Simulator:
    """Starts at rest. Signals and parameters go by their names in the plant; times are in seconds."""

    def __init__(self, model: Model, step: float) -> None:
        """Raises BadInput if the model cannot be simulated in such steps."""
        self.plant, self.process, self.values = model.plant, model.process, dict(model.values)
        self.inputs = {name: i for i, name in enumerate(self.plant.inputs)}
        self.outputs = {name: i for i, name in enumerate(self.plant.outputs)}
        self.settings = Settings(self.plant, self.process.parameters)
        self._shapes: dict[int, Shape] = {}
        self._transfers = self.process.transfers(self.values)
        drives = 1 + max((transfer.drive for transfer in self._transfers), default=0)
        try:
            depth = _depth(self._transfers, step, drives)
            elements = np.array([discretise(transfer, step) for transfer in self._transfers], ELEMENT)
        except ValueError as error:
            raise BadInput(str(error)) from None
        join_unstable_modes(elements, self._transfers)
        inputs = np.array([signal.value for signal in self.plant.inputs.values()], float)
        outputs = np.array([signal.value for signal in self.plant.outputs.values()], float)
        self.state = State(
            step=float(step),
            taken=np.zeros(1, np.int64),
            commands=inputs.copy(),
            inputs=inputs.copy(),
            outputs=outputs.copy(),
            readings=outputs.copy(),
            rest_inputs=inputs,
            rest_outputs=outputs,
            process=self.process.code,
            constants=np.array(list(self.values.values()), float),
            internals=np.array(self.process.internals(self.values), float),
            drives=np.zeros(drives),
            history=np.zeros((drives, depth)),
            elements=elements,
            general=np.array([(0, *(about.value for about in GENERAL.values()))], _GENERAL),
            sensors=self._sound_sensors(),
            valves=np.zeros(len(inputs), VALVE),
            shapes=np.zeros(len(inputs), SHAPE),
            table=np.zeros((0, 2)),
        )
        self.state.valves["fail"] = np.nan
        self._apply(model.faults)

    def _sound_sensors(self) -> Any:
        sensors = np.zeros(len(self.outputs), SENSOR)
        for sensor, (name, signal) in zip(sensors, self.plant.outputs.items(), strict=True):
            sensor["low"], sensor["high"] = signal.range
            sensor["held"], sensor["active"] = signal.value, name in self.process.counters
            sensor["counter"] = self.outputs[self.process.counters[name]] if sensor["active"] else -1
        return sensors

    @property
    def count(self) -> int:
        return int(self.state.taken[0])

    @property
    def time(self) -> float:
        return self.count * self.state.step

    def compile(self) -> None:
        """Spare the first step and the first fault the wait."""
        advance(self.state, 0)
        refresh(self.state)

    def advance(self, steps: int = 1) -> None:
        advance(self.state, int(steps))

    @property
    def link(self) -> Link:
        return Link(int(self.state.general[0]["link"]))

    def spelled(self, name: str) -> str:
        """A name in any letter case as the plant spells it. Raises ValueError."""
        return self.settings.find(name).name

    def read(self, name: str) -> float:
        """The true value of a signal, or a parameter or fault. Raises KeyError."""
        setting, state = self.settings.get(name), self.state
        if setting is None or setting.kind == Kind.SHAPE:
            raise KeyError(name)
        match setting.kind:
            case Kind.INPUT:
                i = self.inputs[setting.signal]
                return float(state.valves[i]["position"] if state.valves[i]["active"] else state.commands[i])
            case Kind.OUTPUT:
                return float(state.outputs[self.outputs[setting.signal]])
            case Kind.VALVE:
                return float(state.valves[self.inputs[setting.signal]][setting.fault])
            case Kind.SENSOR:
                return float(state.sensors[self.outputs[setting.signal]][setting.fault])
            case Kind.GENERAL:
                return float(state.general[0][setting.name])
        return self.values[setting.name]

    def reading(self, name: str) -> float:
        """A signal as the wire sees it: NaN if it is bad."""
        if name in self.inputs:
            return float(self.state.commands[self.inputs[name]])
        return float(self.state.readings[self.outputs[name]])

    def shape(self, name: str) -> Shape | None:
        """What an input is following."""
        i = self.inputs[name]
        return self._shapes[i] if self.state.shapes[i]["kind"] != STILL else None

    def command(self, values: Mapping[str, float]) -> None:
        """A controller's write of inputs: all of them, or none and raise ValueError."""
        self._apply(self.settings.parse(values, None))
        self.state.general[0]["heard"] = self.count

    def write(self, step: Mapping[str, Any], folder: Path | None = None) -> None:
        """Change inputs, parameters and faults from now on: all of them, or none and raise ValueError.

        Files to replay are found from `folder`, and refused without one. `state` may be replaced, so fetch
        it again afterwards.
        """
        self._apply(self.settings.parse(step, folder))

    def check(self, step: Mapping[str, Any], folder: Path | None = None) -> list[Change]:
        """Raises what `write` would, and changes nothing."""
        changes = self.settings.parse(step, folder)
        if parameters := _parameters(changes):
            self._prepare(parameters)
        return changes

    def opcua_writes(
        self, step: Mapping[str, Any], folder: Path | None = None
    ) -> list[tuple[str, float | str]]:
        """The variables of a running plantsim to write, in order, for the same effect as `write`."""
        writes: list[tuple[str, float | str]] = []
        for setting, value in self.check(step, folder):
            if setting.kind == Kind.INPUT:
                writes.append((f"{setting.signal}.true", value))
            elif setting.kind == Kind.SHAPE:
                writes.append((setting.name, str(value)))
            else:
                writes.append((setting.name, value / 60 if setting.parameter.is_time else value))
        return writes

    def _apply(self, changes: Sequence[Change]) -> None:
        if parameters := _parameters(changes):
            self._retune(parameters)
        for setting, value in changes:
            state, name = self.state, setting.signal
            match setting.kind:
                case Kind.GENERAL:
                    state.general[0][setting.name] = value
                case Kind.INPUT:
                    state.commands[self.inputs[name]] = value
                    state.shapes[self.inputs[name]]["kind"] = STILL
                case Kind.VALVE:
                    set_valve(state.valves[self.inputs[name]], setting.fault, value, self.read(name))
                case Kind.SENSOR:
                    set_sensor(
                        state.sensors[self.outputs[name]], setting.fault, value, self.read(name), self.time
                    )
                case Kind.SHAPE:
                    self._begin(self.inputs[name], value)
        if any(setting.kind in (Kind.GENERAL, Kind.SENSOR, Kind.SHAPE) for setting, _ in changes):
            refresh(self.state)

    def _begin(self, i: int, shape: Shape) -> None:
        self._shapes[i] = shape
        table = begin(self.state.shapes, self.state.table, i, shape, self.state.commands[i], self.count)
        self.state = self.state._replace(table=table)

    def _prepare(self, parameters: Mapping[str, float]) -> tuple[list[Transfer], int, dict[int, Any]]:
        """The transfers, depth of history and changed elements that parameters call for. Raises ValueError."""
        transfers, step = self.process.transfers({**self.values, **parameters}), self.state.step
        try:
            depth = _depth(transfers, step, len(self.state.drives))
            changed = {
                i: discretise(new, step) for i, new in enumerate(transfers) if new != self._transfers[i]
            }
        except ValueError as error:
            raise ValueError(f"{', '.join(parameters)}: {error}") from None
        return transfers, depth, changed

    def _retune(self, parameters: Mapping[str, float]) -> None:
        self._transfers, depth, changed = self._prepare(parameters)
        self._deepen(depth)
        for i, element in changed.items():
            retune(self.state.elements[i], element, self.state.history, self.count)
        join_unstable_modes(self.state.elements, self._transfers)
        self.values.update(parameters)
        self.state.constants[:] = list(self.values.values())

    def _deepen(self, depth: int) -> None:
        """Lengthen the history. What is already forgotten is taken to equal the oldest that is remembered."""
        if (more := depth - self.state.history.shape[1]) > 0:
            oldest_first = np.roll(self.state.history, -self.count, axis=1)
            padded = np.pad(oldest_first, ((0, 0), (more, 0)), mode="edge")
            self.state = self.state._replace(history=np.roll(padded, self.count, axis=1))


def _parameters(changes: Sequence[Change]) -> dict[str, float]:
    return {setting.name: value for setting, value in changes if setting.kind == Kind.PARAMETER}


def _depth(transfers: list[Transfer], step: float, drives: int) -> int:
    """How many steps of each drive to remember: a power of two. Raises ValueError."""
    most = 1 << (MOST_SAMPLES // drives).bit_length() - 1
    steps = max((transfer.delay for transfer in transfers), default=0) / step + 2
    if steps > most:
        longest = format_duration((most - 2) * step)
        raise ValueError(
            f"in steps of {format_duration(step)}, this plant's dead times are limited to {longest}"
        )
    return min(most, 1 << int(max(HEADROOM * steps, LEAST_DEPTH - 1)).bit_length())
