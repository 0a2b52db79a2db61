"""One step of the plant, compiled, and what a compiled test loop needs around it."""

import math

from plantsim.faults.sensor import measure
from plantsim.faults.shape import STILL, follow
from plantsim.faults.valve import travel
from plantsim.jit import compiled, inlined
from plantsim.linear import step_elements
from plantsim.processes import react
from plantsim.state import SLACK, State

COUNTS = 2**15  # a count of samples starts again here, so that it fits any register


@inlined
def command(state: State, i: int, value: float) -> None:
    """The controller writes an input."""
    state.commands[i] = value
    state.shapes[i]["kind"] = STILL
    state.general[0]["heard"] = state.taken[0]


@inlined
def link_state(state: State) -> int:
    return int(state.general[0]["link"])


@inlined
def link_delay(state: State) -> float:
    return float(state.general[0]["link.delay"])


@inlined
def true_input(state: State, i: int) -> float:
    return float(state.valves[i]["position"] if state.valves[i]["active"] else state.commands[i])


@inlined
def actuate(state: State) -> None:
    """From the wire to the process, at the start of a step."""
    general = state.general[0]
    silent = (state.taken[0] - general["heard"] + SLACK) * state.step >= general["watchdog"]
    for i in range(len(state.inputs)):
        valve = state.valves[i]
        if silent and not math.isnan(valve["fail"]):
            state.commands[i] = valve["fail"]
        state.inputs[i] = (
            travel(valve, state.commands[i], state.step) if valve["active"] else state.commands[i]
        )


@inlined
def move_loads(state: State, began: int) -> None:
    """Bring the shapes that began at or after a step to the present."""
    for i in range(len(state.shapes)):
        shape = state.shapes[i]
        if shape["kind"] != STILL and shape["began"] >= began:
            seed = int(state.general[0]["seed"])
            state.commands[i] = follow(shape, state.table, i, seed, state.taken[0], state.step)


@inlined
def sense(state: State) -> None:
    """From the process to the wire, at the end of a step."""
    for i in range(len(state.outputs)):
        sensor = state.sensors[i]
        if sensor["active"]:
            seed = int(state.general[0]["seed"])
            state.readings[i] = measure(sensor, state.outputs[i], i, seed, state.taken[0], state.step)
            if sensor["counter"] >= 0:
                state.outputs[sensor["counter"]] = sensor["samples"] % COUNTS
        else:
            state.readings[i] = state.outputs[i]


@compiled
def refresh(state: State) -> None:
    """Show new faults and shapes at once."""
    move_loads(state, state.taken[0])
    sense(state)


@compiled
def advance(state: State, steps: int) -> None:
    """Hold the commands from now on for some steps; the readings are then those of the new time."""
    for _ in range(steps):
        actuate(state)
        for i in range(len(state.outputs)):
            state.outputs[i] = state.rest_outputs[i]
        react(state)
        step_elements(state)
        state.taken[0] += 1
        move_loads(state, 0)
        sense(state)
