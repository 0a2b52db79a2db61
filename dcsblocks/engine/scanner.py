"""Runs a schedule over an image."""

from typing import Any, NamedTuple

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic
from numpy.typing import NDArray

from dcsblocks.blocks.registry import block_type
from dcsblocks.engine import compiler
from dcsblocks.engine.image import Image
from dcsblocks.engine.kernel import FOLLOW, READY, SCAN, START
from dcsblocks.engine.precompile import precompile
from dcsblocks.engine.schedule import Schedule
from dcsblocks.engine.system import System

START_ROUNDS = 4
_SCANS = System.fields["scans"].offset // 8


class Plan(NamedTuple):
    """All that compiled code needs to run a scan."""

    memory: NDArray[np.uint8]
    counters: NDArray[np.int64]  # the same memory
    kernels: Any  # addresses; uncompiled, functions
    upstream: NDArray[np.int64]
    downstream: NDArray[np.int64]
    entries: NDArray[np.int32]
    wires: NDArray[np.int32]
    rules: NDArray[np.float64]
    dt: float


def _call_python(kernel: Any, memory: Any, *arguments: Any) -> None:
    plain = (
        a.data if isinstance(a, np.ndarray) else a.item() if isinstance(a, np.generic) else a
        for a in arguments
    )
    kernel(memory.data, *plain)


def _call_native(typing: Any, *given: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, packed: Any) -> Any:
        address, *values = (builder.extract_value(packed[0], index) for index in range(len(given)))
        for index, kind in enumerate(given[1:]):
            if isinstance(kind, numba.types.Array):
                values[index] = context.make_array(kind)(context, builder, values[index]).data
        function = ir.FunctionType(ir.VoidType(), [value.type for value in values])
        builder.call(builder.inttoptr(address, function.as_pointer()), values)
        return context.get_dummy_value()

    return numba.types.none(numba.types.StarArgTuple(given)), generate


_call: Any = intrinsic(_call_native) if compiler.COMPILED else _call_python


def run_pass(plan: Plan, batches: NDArray[np.int64], action: int) -> None:
    for row in range(len(batches)):
        period = batches[row, 3]
        if action != SCAN or period == 1 or plan.counters[_SCANS] % period == batches[row, 4]:
            kernel, first, end = plan.kernels[batches[row, 0]], batches[row, 1], batches[row, 2]
            _call(
                kernel,
                plan.memory,
                plan.entries,
                first,
                end,
                plan.wires,
                plan.rules,
                action,
                period * plan.dt,
            )


def scan_once(plan: Plan) -> None:
    """Other compiled loops may call this, if `compiler.cached` compiles them."""
    run_pass(plan, plan.upstream, FOLLOW)
    run_pass(plan, plan.downstream, SCAN)
    plan.counters[_SCANS] += 1


def advance(plan: Plan, scans: int, start: bool) -> None:
    if start:
        # Field values travel upstream and signals downstream, round cycles too, until all is at rest.
        for round in range(START_ROUNDS + 2):
            run_pass(plan, plan.upstream, FOLLOW)
            run_pass(plan, plan.downstream, START if round < START_ROUNDS else READY)
    for _ in range(scans):
        scan_once(plan)


_advance = compiler.cached(advance, lambda cache: numba.njit(cache=cache, nogil=True), _call_native)


class Scanner:
    """Compiles, or loads from the cache, all that it will need."""

    def __init__(self, image: Image, schedule: Schedule) -> None:
        precompile(schedule.types)
        kernels = [compiler.kernel(block_type(name)) for name in schedule.types]
        table = np.array([kernel.address for kernel in kernels], np.int64) if compiler.COMPILED else kernels
        memory = np.frombuffer(image.memory, np.uint8)
        self.plan = Plan(memory, memory.view(np.int64), table, *schedule[1:], image.layout.settings.scan / 60)
        self._advance = _advance
        if (
            compiler.COMPILED
        ):  # finding it from the arguments' types takes as long as scanning a hundred loops
            self._advance = _advance.compile((numba.typeof(self.plan), numba.int64, numba.boolean))

    def start(self) -> None:
        """Initialise every block from the file and the field."""
        self._advance(self.plan, 0, True)

    def scan(self, count: int = 1) -> None:
        self._advance(self.plan, count, False)
