"""Designs each strategy that was asked for, and takes the best."""

import contextlib
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dcsblocks.design import search, single
from dcsblocks.design.decoupled import Decoupled
from dcsblocks.design.law import Strategy
from dcsblocks.design.search import Design
from dcsblocks.design.task import Task
from dcsblocks.tuning.linear import Refused

AUTO = "auto"
TIE = 1.02
_SIMPLEST_FIRST: tuple[type[Strategy], ...] = (
    single.Plain,
    single.Smith,
    single.TwoDof,
    single.RobustSmith,
    single.Multirate,
    single.AdaptiveSmith,
    Decoupled,
)
STRATEGIES = {kind.name: kind for kind in _SIMPLEST_FIRST}


class Choice(NamedTuple):
    chosen: Design
    compared: dict[str, Design | str]  # or why not


def choose(task: Task, wanted: str, progress: Callable[[str], None]) -> Choice:
    """Raises Refused if nothing will do."""
    compared: dict[str, Design | str] = {}
    names = list(STRATEGIES) if wanted == AUTO else [wanted]
    for number, name in enumerate(names, 1):
        try:
            strategy = _applied(task, name, wanted == AUTO)
            progress(f"Designing {name} ({number} of {len(names)})")
            with np.errstate(all="ignore"):  # settings on trial may be wildly unstable
                compared[name] = _design(strategy, wanted == AUTO)
        except Refused as reason:
            compared[name] = str(reason)
    if designs := {name: each for name, each in compared.items() if isinstance(each, Design)}:
        return Choice(
            designs[simplest_of_best({name: each.worst for name, each in designs.items()})], compared
        )
    if wanted != AUTO:
        raise Refused(f"{wanted} is refused: {compared[wanted]}")
    raise Refused(
        "\n  ".join(["no strategy suits this plant", *(f"{n}: {why}" for n, why in compared.items())])
    )


def simplest_of_best(costs: dict[str, float]) -> str:
    return next(name for name in STRATEGIES if costs.get(name, np.inf) <= TIE * min(costs.values()))


def _applied(task: Task, name: str, comparing: bool) -> Strategy:
    if name == Decoupled.name and len(task.inputs) == 1:
        raise Refused("there is only one input, and so nothing to decouple")
    strategy = STRATEGIES[name](task)
    if comparing and name == single.Multirate.name and strategy.measured == task.outputs:
        raise Refused("with no secondary measurement on the way to the output, it is a Smith predictor")
    return strategy


def _design(strategy: Strategy, comparing: bool) -> Design:
    """In a comparison the PID is always searched, so that a predictor never wins against a poor one."""
    if not strategy.task.box and not (comparing and isinstance(strategy, single.Plain)):
        with contextlib.suppress(Refused):
            return search.published(strategy, with_margin=comparing)
    return search.searched(strategy)
