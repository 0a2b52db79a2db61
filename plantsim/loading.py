"""From a plant file to a process, with a named process's signals and parameters filled in and checked."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from dcsblocks.files.errors import Problem, did_you_mean, raise_any
from dcsblocks.files.plant import Plant, check_plant
from dcsblocks.files.tree import Map, place_of, read_yaml
from dcsblocks.files.values import parse_choice
from plantsim.processes import PROCESSES
from plantsim.processes.base import Process
from plantsim.settings import Change, Kind, Settings


class Model(NamedTuple):
    """A checked plant file. Any number of simulators can start from one."""

    plant: Plant  # with every signal and its operating point
    process: Process
    values: Mapping[str, float]  # of every parameter
    faults: Sequence[Change] = ()  # in force from the start


def load(path: Path) -> Model:
    """Raises BadInput with all that is wrong."""
    problems: list[Problem] = []
    tree = read_yaml(path, problems).lowered()
    kind, given = _kind(tree, problems), {}
    if kind and kind.inputs:
        _fill_signals(tree, "inputs", kind.inputs, problems)
        _fill_signals(tree, "outputs", kind.outputs, problems)
        given = _parameters(tree, kind, problems)
    plant = check_plant(tree, problems)
    raise_any(problems)
    assert kind and plant
    process = kind(plant)
    values = {name: parameter.value for name, parameter in process.parameters.items()} | given
    process.plant = _at_rest(tree, process.plant, process.at_rest(values), problems)
    for name in values.keys() & plant.signals.keys():
        place = place_of(tree, ["inputs" if name in plant.inputs else "outputs", name])
        problems.append(Problem(place, name, "is also the name of a parameter: rename the signal"))
    faults = _faults(tree, process, path.parent, problems)
    raise_any(problems)
    return Model(process.plant, process, values, faults)


def _faults(tree: Map, process: Process, folder: Path, problems: list[Problem]) -> list[Change]:
    changes: list[Change] = []
    for name, given in process.plant.faults.items():
        try:
            found = Settings(process.plant, process.parameters).parse({name: given}, folder)
            if any(setting.kind in (Kind.PARAMETER, Kind.INPUT) for setting, _ in found):
                raise ValueError(f"{name}: is not a fault: set it where the model is described")
            changes += found
        except ValueError as error:
            problems.append(Problem(place_of(tree, ["faults", name]), "faults", str(error)))
    return sorted(changes, key=lambda change: change[0].kind.value)


def _kind(tree: Map, problems: list[Problem]) -> type[Process] | None:
    if not isinstance(tree.get("model"), str):
        return None
    try:
        return PROCESSES[parse_choice(tree["model"], PROCESSES)]
    except ValueError as error:
        problems.append(Problem(tree.places["model"], "model", str(error)))
        return None


def _fill_signals(
    tree: Map, key: str, declared: Mapping[str, Mapping[str, Any]], problems: list[Problem]
) -> None:
    """Lay what the file says over the process's own signals, which keep their order."""
    place = place_of(tree, [key])
    if not isinstance(given := tree.get(key) or Map(place), Map):
        return
    signals = Map(place)
    for name in declared:
        signals.put(name, Map(place), place)
    for typed, entry in given.items():
        if (name := typed.lower()) not in declared:
            cause = f"{tree['model']} has no such signal{did_you_mean(name, declared)}"
            problems.append(Problem(given.places[typed], f"{key}.{typed}", cause))
        elif entry is not None:
            signals.put(name, entry.lowered() if isinstance(entry, Map) else entry, given.places[typed])
    for name, entry in signals.items():
        for field in declared[name].keys() - entry.keys() if isinstance(entry, Map) else ():
            entry.put(field, declared[name][field], entry.place)
    tree.put(key, signals, place)


def _parameters(tree: Map, kind: type[Process], problems: list[Problem]) -> dict[str, float]:
    values: dict[str, float] = {}
    if not isinstance(given := tree.get("parameters"), Map):
        return values
    for typed, value in given.items():
        try:
            name = parse_choice(typed, kind.parameters)
            values[name] = kind.parameters[name].convert(value)
        except ValueError as error:
            problems.append(Problem(given.places[typed], f"parameters.{typed}", str(error)))
    return values


def _at_rest(tree: Map, plant: Plant, resting: Mapping[str, float], problems: list[Problem]) -> Plant:
    outputs = dict(plant.outputs)
    for name, value in resting.items():
        if "value" in outputs[name].model_fields_set and not math.isclose(
            outputs[name].value, value, rel_tol=1e-3
        ):
            cause = f"the inputs hold it at {value:g}: write that, or leave it out"
            problems.append(
                Problem(place_of(tree, ["outputs", name, "value"]), f"outputs.{name}.value", cause)
            )
        outputs[name] = outputs[name].model_copy(update={"value": value})
    return plant.model_copy(update={"outputs": outputs})
