"""Settings for one strategy: by its published procedure, or by a search for the least worst-case IAE."""

import contextlib
import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from dcsblocks.design.figures import rounded, rounded_time
from dcsblocks.design.law import Settings, Strategy
from dcsblocks.design.task import Factors, Task
from dcsblocks.design.trial import SETTLED, Case, Outcome, Steps, Trial
from dcsblocks.tuning.linear import Array, Refused

UNSTABLE = 1e3  # a cost above that of any stable design
SAMPLES, TRIES = 60, 160  # random starts, and evaluations in one descent
OPTIONAL = ("t2", "et2", "tfe")  # zero turns these off


class Design(NamedTuple):
    strategy: Strategy
    settings: Settings
    searched: bool
    steps: Steps
    cases: list[Case]  # the first is the plant as given
    outcome: Outcome

    @property
    def worst(self) -> float:
        return float(self.outcome.iae[[case.scored for case in self.cases]].max())


def margin_cases(task: Task) -> list[Case]:
    """No model is exact, and real I/O adds up to a scan. Without these a search would stop at the very edge."""
    least = 1.2 if task.settles else 1.05
    box = task.box or Factors()
    cases = [Case(Factors(), late=2.0, scored=False)]
    if box.gain < least or box.delay < least:
        cases += [Case(Factors(least, 1.0, delay), scored=False) for delay in (least, 1 / least)]
    if task.box and task.settles:  # the least IAE alone would leave the highest gain ringing for a long time
        lags = dict.fromkeys((1 / box.lag, box.lag))
        cases += [Case(Factors(1.1 * box.gain, lag, box.delay), scored=False) for lag in lags]
    return cases


def published(strategy: Strategy, with_margin: bool) -> Design:
    """Raises Refused if the procedure does not cover the plant, or its result will not do."""
    task = strategy.task
    settings = _tidied(strategy.published(), task.scan)
    cases = [Case(Factors()), *(margin_cases(task) if with_margin else ())]
    for patience in (1, 4):
        trial = Trial(strategy, Steps(task, patience), cases, finer=4 * patience)
        outcome = trial(settings)
        if outcome.sound.all() and not (with_margin and trial.strain(outcome) > 1):
            return Design(strategy, settings, False, trial.steps, cases, outcome)
    raise Refused("the published settings do not settle")


def searched(strategy: Strategy) -> Design:
    """Raises Refused if it finds nothing that is stable and settles on every plant."""
    task, box = strategy.task, strategy.task.box or Factors()
    margins = margin_cases(task)
    # A predictor can be stable at two dead times and not between them.
    between = [box.delay**power for power in (-0.75, -0.5, -0.25, 0.25, 0.5, 0.75) if box.delay > 1]
    cases = [*map(Case, box.grid), *margins]
    cases += [Case(Factors(box.gain, 1 / box.lag, delay), scored=False) for delay in between]
    for patience in (1, 4):
        steps, active, start = Steps(task, patience), [*map(Case, box.corners), *margins], None
        everywhere = Trial(strategy, steps, cases, finer=2)
        for _ in range(3):
            search = _Search(Trial(strategy, steps, active))
            start = search.run(start)
            settings = _tidied(search.settings(start), task.scan)
            outcome = everywhere(settings)
            # The worst plant is not always a corner: any that proves worse joins the next round.
            inside = np.array([case not in active for case in cases])
            if not outcome.sound[~inside].all():
                break
            worse = ~outcome.sound | (outcome.iae > 1.01 * outcome.iae[everywhere.scored & ~inside].max())
            if not (added := [case for case, joins in zip(cases, worse & inside, strict=True) if joins]):
                break
            active = [*active, *added[:6]]
        if outcome.sound.all():
            return Design(strategy, settings, True, steps, cases, outcome)
        if not outcome.stable.all():
            break
    where = "on every plant of the box" if task.box else "with a margin for model error"
    raise Refused(f"no settings were found that are stable and settle {where}")


def _tidied(settings: Settings, scan: float) -> Settings:
    def tidy(name: str, value: float) -> float:
        if "t" not in name:
            return rounded(value)
        if name in OPTIONAL:
            return rounded_time(value if value >= scan / 2 else 0.0)
        return rounded_time(max(value, 1.01 * scan))

    return [{name: tidy(name, value) for name, value in values.items()} for values in settings]


class _Search:
    """Nelder and Mead's simplex over the logarithms of the settings, from the best of some seeded starts."""

    def __init__(self, trial: Trial) -> None:
        self.trial, self.guess = trial, trial.strategy.guess()
        self.names = [(loop, name) for loop, values in enumerate(self.guess) for name in values]
        scan, centre = trial.steps.task.scan, self.position(self.guess)
        shortest = [
            scan * (0.1 if name in OPTIONAL else 1.01) if "t" in name else 1e-300 for _, name in self.names
        ]
        self.low = np.maximum(centre - 8, np.log(shortest))
        self.high = np.maximum(centre, self.low) + 6

    def position(self, settings: Settings) -> Array:
        return np.log([settings[loop].get(name) or self.guess[loop][name] / 10 for loop, name in self.names])

    def settings(self, position: Array) -> Settings:
        settings: Settings = [{} for _ in self.guess]
        for (loop, name), value in zip(
            self.names, np.exp(np.clip(position, self.low, self.high)), strict=True
        ):
            settings[loop][name] = float(value)
        return settings

    def cost(self, position: Array) -> float:
        outcome = self.trial(self.settings(position))
        if not outcome.stable.all() or not np.isfinite(outcome.unsettled).all():
            return UNSTABLE + float(np.mean(~outcome.stable))
        unsettled = max(outcome.unsettled.max() / (SETTLED / 2), 1.0)  # a half leaves room for rounding
        strain = max(self.trial.strain(outcome), 1.0)
        return math.log(outcome.iae[self.trial.scored].max()) + math.log(unsettled) + 3 * math.log(strain)

    def descend(self, start: Array, size: float) -> tuple[float, Array]:
        start = np.clip(start, self.low, self.high)
        simplex = np.vstack([start, start + size * np.eye(len(start))])
        options = {"initial_simplex": simplex, "maxfev": TRIES, "xatol": 0.01, "fatol": 0.001}
        result = minimize(self.cost, start, method="Nelder-Mead", options=options)
        return float(result.fun), result.x

    def starts(self) -> list[Array]:
        centres = [self.position(self.guess)]
        with contextlib.suppress(Refused):
            centres.append(self.position(self.trial.strategy.published()))
        slower = np.array(
            [-1.0 if name.endswith("k") else float(name in ("tm", "tfe")) for _, name in self.names]
        )
        centres += [centre + amount * slower for centre in centres for amount in (-0.7, 0.7, 1.4, 2.1, 3, 4)]
        centres.sort(key=self.cost)
        random = np.random.default_rng(0)
        # An unstable process can leave only a small island of stable settings.
        count = SAMPLES if self.cost(centres[0]) < UNSTABLE else 10 * SAMPLES
        return sorted([*centres[:2], *random.normal(centres[0], 0.8, (count, len(slower)))], key=self.cost)

    def run(self, start: Array | None) -> Array:
        starts = self.starts()[:2] if start is None or self.cost(start) >= UNSTABLE else [start]
        cost, best = min((self.descend(each, 0.4) for each in starts), key=lambda found: found[0])
        for _ in range(3):  # a simplex collapses on the ridge between two worst cases, so open it again
            before, (cost, best) = cost, self.descend(best, -0.2)
            if before - cost < 0.003:
                break
        return best
