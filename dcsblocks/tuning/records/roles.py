"""Which signals are inputs and which outputs, guessed only when names or shapes leave no doubt."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dcsblocks.tuning.records.cells import refusal
from dcsblocks.tuning.records.log import Log, Signal
from dcsblocks.tuning.records.table import name_and_unit

FEWEST_SAMPLES = 10
MOST_SIGNALS = 8  # of inputs, and of outputs


def _word(choices: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])({choices})\d?$", re.I)


_INPUT, _OUTPUT, _SET_POINT = _word("op|mv|co|u"), _word("pv|y"), _word("sp|sv|set.?point ?")


class Test(NamedTuple):
    inputs: list[Signal]
    outputs: list[Signal]
    warnings: list[str]
    controlled: bool  # a mode or a moving set point says so


def moves(signal: Signal) -> bool:
    return len(signal.v) > 1 and bool(np.ptp(signal.v) > 0)


def _steps(signal: Signal) -> bool:
    """Whether it rests between large moves, as a test's input does."""
    if not moves(signal):
        return False
    changes = np.abs(np.diff(signal.v))
    rests = len(changes) < FEWEST_SAMPLES or (changes > 0.02 * np.ptp(signal.v)).mean() < 0.25
    return bool(rests and changes[changes > 0.15 * np.ptp(signal.v)].sum() > 0.8 * changes.sum())


def choose(log: Log, inputs: Sequence[str], outputs: Sequence[str]) -> Test:
    ins, outs = [log.index(name) for name in inputs], [log.index(name) for name in outputs]
    if len({*ins, *outs}) < len(ins) + len(outs):
        raise refusal(log.path, "a column is named twice: each is one input or one output")
    if max(len(ins), len(outs)) > MOST_SIGNALS:
        raise refusal(log.path, f"the limit is {MOST_SIGNALS} inputs and {MOST_SIGNALS} outputs")
    names = [name_and_unit(heading)[0] for heading in log.headings]
    set_points = [i for i, name in enumerate(names) if _SET_POINT.search(name) and i not in ins + outs]
    free = [i for i in range(len(names)) if i not in ins + outs + set_points]
    if not (ins and outs):
        ins, outs = _guess(log, names, free, ins, outs, bool(set_points))
        log.notes.append(f"The input is {names[ins[0]]} and the output is {names[outs[0]]}.")
    test = Test([log.signal(i) for i in ins], [_inside(log, log.signal(i)) for i in outs], [], False)
    for signal in test.outputs:
        if len(np.unique(signal.t)) < FEWEST_SAMPLES:
            raise refusal(
                log.path, f"{signal.name} has {len(signal.t)} usable samples: a fit needs {FEWEST_SAMPLES}"
            )
    for signal in test.inputs:
        if not moves(signal):
            raise refusal(
                log.path, f"the input {signal.name} never moves: log a step, and some time before it"
            )
    for signal in test.outputs:
        if not moves(signal):
            raise refusal(
                log.path, f"the output {signal.name} never moves: check the column, or make a larger step"
            )
    warnings = log.warnings + [remark for signal in test.inputs + test.outputs for remark in signal.remarks]
    for signal in test.inputs:
        if signal.t[0] > test.outputs[0].t[3]:
            warnings.append(
                f"{signal.name} is first logged {signal.t[0]:g}s in: the fit is wrong if it moved by then"
            )
    for i in free:
        other = None if i in ins + outs else _readable(log, i)
        if other and (_steps(other) or (_INPUT.search(other.name) and moves(other))):
            warnings.append(f"{other.name} also moves and is ignored: if it matters, add it with --input")
        elif other and len(other.t) < 3 and any(names[chosen] in other.name for chosen in ins + outs):
            warnings.append(f"left out {other.name!r}, which may be a misspelling of a fitted signal")
    followed = any(moves(target) for i in set_points if (target := _readable(log, i)))
    controlled = log.automatic or (followed and not any(map(_steps, test.inputs)))
    return test._replace(warnings=warnings, controlled=controlled)


def _inside(log: Log, signal: Signal) -> Signal:
    return signal.only(signal.t >= log.layout.start)


def _readable(log: Log, index: int) -> Signal | None:
    """A fault in a column that is not fitted is no reason to stop."""
    try:
        return log.signal(index)
    except ValueError:
        return None


def _guess(
    log: Log, names: list[str], free: list[int], ins: list[int], outs: list[int], has_set_point: bool
) -> tuple[list[int], list[int]]:
    def only(found: list[int]) -> list[int]:
        return found if len(found) == 1 else []

    ins = ins or only([i for i in free if _INPUT.search(names[i])])
    outs = outs or only([i for i in free if _OUTPUT.search(names[i])])
    free = [i for i in free if i not in ins + outs]
    if len(free) > 2 and not (ins and outs):
        free = [i for i in free if (signal := _readable(log, i)) and moves(signal)]
    if not ins and not outs and len(free) == 2:
        # To a controller, "Input" is the PV and "Output" the valve, so shape counts before these names.
        ins = only([i for i in free if _steps(log.signal(i)) or not moves(log.signal(i))])
        if not ins and not has_set_point and {names[i].lower() for i in free} == {"input", "output"}:
            ins = [i for i in free if names[i].lower() == "input"]
        free = [i for i in free if i not in ins]
    if ins or outs:
        ins, outs = ins or only(free), outs or only(free)
    if len(names) < 2:
        raise refusal(
            log.path, f"needs numbers for an input and an output, and has {''.join(names) or 'none'}"
        )
    if not (ins and outs):
        raise refusal(log.path, f"give --input and --output; the signals are {', '.join(log.headings[:30])}")
    return ins, outs
