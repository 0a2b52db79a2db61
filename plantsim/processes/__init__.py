"""The process models. A new one is a file here, an entry in PROCESSES and a branch of `react`."""

from dcsblocks.files.plant import TRANSFER_MATRIX
from plantsim.jit import inlined
from plantsim.processes import adip_absorber, fuel_gas, mixing_tanks, reactors, studies, transfer_matrix
from plantsim.processes.base import Process
from plantsim.state import State

PROCESSES: dict[str, type[Process]] = {
    TRANSFER_MATRIX: transfer_matrix.TransferMatrix,
    "fuel-gas": fuel_gas.FuelGas,
    "adip-absorber": adip_absorber.AdipAbsorber,
    "mixing-tanks": mixing_tanks.MixingTanks,
    "reactors": reactors.Reactors,
    **studies.STUDIES,
}


@inlined
def react(state: State) -> None:
    """The nonlinear part of a step: set the drives to hold over it, and move the internals to its end.

    The outputs stand at their operating point here, so a process may also set one directly.
    """
    if state.process == fuel_gas.CODE:
        fuel_gas.react(state)
    elif state.process == adip_absorber.CODE:
        adip_absorber.react(state)
    elif state.process == mixing_tanks.CODE:
        mixing_tanks.react(state)
    else:
        transfer_matrix.react(state)
