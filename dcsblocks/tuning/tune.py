"""Applies a rule, and proves its result on the whole model rather than on the reduced one."""

from typing import NamedTuple

from dcsblocks.tuning.linear import Path, Refused
from dcsblocks.tuning.margins import Margins, direction, margins
from dcsblocks.tuning.pid import Pid
from dcsblocks.tuning.rules import RULES, Request
from dcsblocks.tuning.simulate import Responses, simulate

FRAGILE = 2.0  # peak sensitivity


class Tuned(NamedTuple):
    request: Request
    pid: Pid
    margins: Margins
    responses: Responses


def tune(
    path: Path,
    rule: str,
    controller: str | None = None,
    lam: float | None = None,
    overshoot: float = 0.1,
    by_fitting: bool = False,
) -> Tuned:
    """By default, the fullest controller the rule has. Raises Refused with the reason."""
    settings, controllers = RULES[rule]
    if controller and controller not in controllers:
        raise Refused(f"the rule gives only {' and '.join(controllers).upper()} settings")
    if not path.gain:
        raise Refused("the steady-state gain is zero")
    request = Request(path, controller or controllers[-1], lam, overshoot, by_fitting)
    try:
        pid = settings(request)
    except (ZeroDivisionError, OverflowError):
        raise Refused("the rule's formula has no finite value for this process") from None
    if pid.k * direction(path) <= 0:
        raise Refused("the gain would have the wrong sign")
    if pid.t1 < 0 or pid.t2 < 0:
        raise Refused(f"the {'integral' if pid.t1 < 0 else 'derivative'} time would be negative")
    found = margins(path, pid)
    if found.sensitivity > FRAGILE:
        request.warnings.append(f"peak sensitivity is above {FRAGILE:g}, so model errors matter")
    if pid.filter:
        request.warnings.append("the figures include the filter, which is not part of the PID block")
    return Tuned(request, pid, found, simulate(path, pid))
