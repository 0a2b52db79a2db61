"""One step of the plant, compiled."""

from plantsim.jit import compiled, inlined
from plantsim.linear import step_elements
from plantsim.processes import react
from plantsim.state import State


@inlined
def actuate(state: State) -> None:
    """From the wire to the process, at the start of a step."""
    for i in range(len(state.inputs)):
        state.inputs[i] = state.commands[i]


@inlined
def sense(state: State) -> None:
    """From the process to the wire, at the end of a step."""
    for i in range(len(state.outputs)):
        state.readings[i] = state.outputs[i]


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
        sense(state)
