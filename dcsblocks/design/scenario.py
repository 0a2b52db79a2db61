"""The plant file, and a scenario that holds the real blocks to what the design predicts."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from dcsblocks.design.controller import heading
from dcsblocks.design.figures import Time, round_period, round_step, rounded, spelled
from dcsblocks.design.search import Design
from dcsblocks.design.tags import Tags
from dcsblocks.design.task import Task, span
from dcsblocks.design.trial import SETTLED, STEP, in_turn
from dcsblocks.files.errors import BadInput
from dcsblocks.files.plant import MOST_NAME, Element, Input, Plant, Signal, format_plant
from dcsblocks.files.registers import Register, Table
from dcsblocks.tuning.linear import Refused

MOST_SAMPLES = 40_000_000
ALLOWANCE = 1.15  # on the predicted IAE
LEAST_STEP = 0.002  # percent


def step_size(design: Design) -> float:
    """STEP, or less if on some plant an OP or a PV would come to the end of its range."""
    steps, outcome, scored = design.steps, design.outcome, [case.scored for case in design.cases]
    setpoints = np.cumsum(np.eye(len(steps.pvs), len(steps.signs)) * steps.signs, axis=1)[..., None]
    swings = np.concatenate([in_turn(outcome.errors) + setpoints, in_turn(outcome.moves)], axis=1)[scored]
    size, task = STEP, steps.task
    for name, rest, swing in zip(
        [*task.outputs, *task.inputs], [*steps.pvs, *steps.ops], swings.swapaxes(0, 1), strict=True
    ):
        for room, most in ((100 - rest, swing.max()), (rest, -swing.min())):
            # A transmitter reads a little beyond its range, and a brush with a limit changes nothing.
            if most > 0.02 * np.abs(swing).max():
                size = min(size, (room + 3 * (name in task.outputs)) / most)
        if size < LEAST_STEP:
            raise Refused(f"{name} has no room to move: check its operating point and its range")
    return round_step(size)


def loads_in(task: Task, plant: Plant) -> dict[str, str]:
    """For each input that has one, the load that acts just as it does."""

    def effects(name: str) -> list[str]:
        own = (each.model_copy(update={"source": ""}) for each in plant.elements if each.source == name)
        return sorted(map(repr, own))

    loads = [name for name, signal in plant.inputs.items() if signal.load and not signal.digital]
    return {name: load for name in task.inputs for load in loads if effects(load) == effects(name)}


def with_loads(task: Task) -> Plant:
    """The plant without its faults, and with a load at every input that lacks one."""
    plant = task.plant
    inputs, elements, present = dict(plant.inputs), list(plant.elements), loads_in(task, plant)
    used = {
        Register(first.table, first.number + n)
        for name, first in plant.registers.items()
        for n in range(plant.signals[name].width)
    }
    for name in (name for name in task.inputs if name not in present):
        taken = {each.lower() for each in (*inputs, *plant.outputs)}
        names = (f"{name[: MOST_NAME - 10]}_load{n or ''}" for n in itertools.count())
        load, size = next(each for each in names if each.lower() not in taken), span(plant.inputs[name])
        pairs = ([Register(Table.HOLDING, 2 * n + k) for k in (0, 1)] for n in itertools.count(len(inputs)))
        used.update(free := next(pair for pair in pairs if used.isdisjoint(pair)))
        address = {} if free[0].number == 2 * len(inputs) else {"address": str(free[0])}
        inputs[load] = Input.model_validate({"value": 0, "range": [-size, size], "load": True, **address})
        elements += [_from(load, each) for each in plant.elements if each.source == name]
    fields = {"format": plant.format, "model": plant.model, "outputs": plant.outputs}
    return Plant.model_construct(None, inputs=inputs, elements=tuple(elements), **fields)


def _from(source: str, element: Element) -> Element:
    return element.model_copy(update={"source": source})


def plant_text(plant: Plant, source: str) -> str:
    return heading(f": the model in {source}, with a load at each input that is moved.") + format_plant(plant)


def _resolution(signal: Signal) -> float:
    """Of its register, in percent."""
    if signal.datatype.value[0] == "f":
        return 100 * 2.0**-23 * max(map(abs, signal.range)) / span(signal)
    return 100 / (span(signal) if signal.rawlo is None else abs((signal.rawhi or 0) - signal.rawlo))


class Scenario:
    """A rest, then one window for each step, on the plant as given."""

    def __init__(self, design: Design, plant: Plant) -> None:
        self.task = task = design.strategy.task
        self.design, self.plant, self.size = design, plant, step_size(design)
        self.loops, self.loads = Tags(task.outputs).loops, loads_in(task, plant)
        sizes = np.abs(design.outcome.errors[0])
        self.scales = np.maximum(sizes.max(axis=-1), 1.0)
        moving = (sizes > SETTLED / 4 * self.scales[..., None]).any(axis=(0, 1))
        needed = 1.25 * design.outcome.time[np.flatnonzero(moving)[-1]] + 10 * task.scan
        self.rest = max(round_period(needed / 10), task.scan)
        self.window = math.ceil(needed / self.rest) * self.rest
        self.numbers = [
            *range(len(self.loops)),
            *(len(self.loops) + task.inputs.index(u) for u in self.loads),
        ]
        self.duration = self.rest + self.window * len(self.numbers)
        if self.duration / task.scan * (4 * len(self.loops) + 1) > MOST_SAMPLES:
            raise BadInput(
                f"--scan: {Time(task.scan)} is too short to test a loop that settles in {Time(self.window)}"
            )

    def text(self) -> str:
        steps, expect = [], list[dict[str, object]]()
        targets = [self.plant.outputs[name].value for name in self.task.outputs]
        for turn, number in enumerate(self.numbers):
            start, step = self.rest + turn * self.window, self.size * self.design.steps.signs[number] / 100
            if number < len(self.loops):
                targets[number] += step * span(self.plant.outputs[self.task.outputs[number]])
                steps.append({"at": Time(start), "write": {f"{self.loops[number]}.SP": targets[number]}})
            else:
                name = self.task.inputs[number - len(self.loops)]
                value = self.plant.inputs[self.loads[name]].value + step * span(self.plant.inputs[name])
                steps.append({"at": Time(start), "plant": {self.loads[name]: value}})
            expect += self._expected(number, start, targets)
        expect += [{"signal": f"{tag}.MODE", "equals": "AUTO"} for tag in self.loops]
        record = [f"{tag}.{name}" for tag in self.loops for name in ("PV", "SP", "OP")]
        lines = [
            "format: 1",
            "controller: controller.yaml",
            "plant: plant.yaml",
            f"duration: {Time(self.duration)}",
            "steps:",
            *(f"  - {spelled(each)}" for each in steps),
            f"record: {spelled(record)}",
            "expect:",
            *(f"  - {spelled(each)}" for each in expect),
        ]
        what = f": steps of {self.size:g}% in each set point{', then in the load at each input' * bool(self.loads)}."
        why = "After each, PV must settle, with an IAE not much above what the design predicts."
        return heading(what, why) + "\n".join(lines) + "\n"

    def _expected(self, number: int, start: float, targets: list[float]) -> Iterator[dict[str, object]]:
        task, areas = self.task, self.size * self.design.outcome.areas[0, :, number]
        end = Time(start + self.window)
        travel = np.abs(np.diff(self.design.outcome.moves[0, :, number], prepend=0)).sum(axis=-1)
        for i, (tag, name, target) in enumerate(zip(self.loops, task.outputs, targets, strict=True)):
            unit = span(self.plant.outputs[name]) / 100
            gains = [abs(path(np.array([4 / self.window]))[0]) for path in task.matrix.rows[i]]
            counts = _resolution(self.plant.outputs[name]) + sum(
                gain * _resolution(self.plant.inputs[u]) for gain, u in zip(gains, task.inputs, strict=True)
            )
            # A decoupler may act a scan late, and for that scan each move goes uncancelled.
            late = self.size * task.scan * (1 + (len(self.loops) > 1) * np.dot(gains, travel))
            spare = 0.02 * areas.sum() + (late + counts * self.window) / 60
            iae = rounded(unit * (ALLOWANCE * areas[i] + spare))
            yield {"signal": f"{tag}.PV", "from": Time(start), "to": end, "target": target, "iae": iae}
            band = rounded(unit * (SETTLED * self.size * self.scales[i, number] + 2 * counts), 2)
            last = Time(start + self.window - self.rest)
            yield {"signal": f"{tag}.PV", "from": last, "to": end, "within": [target - band, target + band]}
