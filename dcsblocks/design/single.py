"""The strategies that move one input for each output."""

import math
from abc import abstractmethod
from dataclasses import replace

import numpy as np

from dcsblocks.blocks.library.asmith import MOST_CANDIDATES
from dcsblocks.design.figures import Time, rounded, rounded_time
from dcsblocks.design.law import Blocks, Law, Point, Scanned, Settings, Strategy, hold
from dcsblocks.design.tags import Tags
from dcsblocks.design.task import Factors, Task, lag_of, span
from dcsblocks.tuning import equivalent
from dcsblocks.tuning.linear import Array, Path, Refused, Term
from dcsblocks.tuning.margins import direction
from dcsblocks.tuning.pid import Pid
from dcsblocks.tuning.reduce import fit, reduce
from dcsblocks.tuning.rules import RULES, Request

Values = dict[str, float]


def tidy(model: Term, scan: float) -> Term:
    """To four figures, and without a dead time shorter than the scan."""
    lags, leads = (tuple(rounded_time(time, 4) for time in times) for times in (model.lags, model.leads))
    delay = rounded_time(model.delay, 4)
    return replace(model, gain=rounded(model.gain, 4), lags=lags, leads=leads, delay=delay * (delay >= scan))


def model_keys(model: Term) -> Point:
    lags = {f"tlg{n}": Time(lag) for n, lag in enumerate(model.lags or [0.0], 1)}
    lead = {"tld": Time(model.leads[0])} if model.leads else {}
    return {"mgain": abs(model.gain), **lags, **lead, "td": Time(model.delay)}


def _by_rule(rule: str, path: Path, controller: str = "pid") -> Values:
    pid = RULES[rule].settings(Request(path, controller))
    if pid.k * direction(path) <= 0 or pid.t1 <= 0 or pid.t2 < 0:
        raise Refused(f"the rule {rule} gives no usable settings")
    return {"k": abs(pid.k), "t1": pid.t1} | ({"t2": pid.t2} if controller == "pid" else {})


def _rough_pid(path: Path, scan: float) -> Values:
    """For any process: a loop gain of a half at a frequency that its dead time allows."""
    inverse = max(-sum(lead for lead in term.leads if lead < 0) for term in path.terms)
    time = max(path.delay + inverse, lag_of(path) / 8, 3 * scan)
    k = 0.5 / abs(path(np.array([1j / time]))[0])
    return {
        "k": k,
        "t1": min(lag_of(path) + time / 3, 6 * time) if path.settles else 8 * time,
        "t2": time / 4,
    }


def _loop(kind: str, path: Path, pv: str) -> Point:
    return {"type": kind, "pv": pv, "ctlactn": Pid(direction(path)).action}


def _used(values: Values) -> Values:
    return {name: value for name, value in values.items() if value}


class Plain(Strategy):
    name, title = "pid", "PID"
    procedure = "the SIMC rule, or Zhang's for an unstable process"

    def published(self) -> Settings:
        return [_by_rule("zhang" if path.unstable else "simc", path) for path in self.task.paths]

    def guess(self) -> Settings:
        return [_rough_pid(path, self.task.scan) for path in self.task.paths]

    def law(self, settings: Settings, s: Array) -> Law:
        task = self.task
        forward, feedback = np.zeros((2, len(task.inputs), len(task.outputs), len(s)), complex)
        for i, (values, path, j) in enumerate(zip(settings, task.paths, task.mains, strict=True)):
            pid = Scanned(direction(path) * values["k"], values["t1"], values["t2"], scan=task.scan)
            forward[j, i], feedback[j, i] = pid.on_setpoint(s), pid(s)
        return Law(forward, feedback, np.ones(len(s)))

    def blocks(self, settings: Settings, tags: Tags, pvs: dict[str, str]) -> Blocks:
        task = self.task
        loops = [
            {**_loop("PID", path, pvs[output]), **_used(values)}
            for output, path, values in zip(task.outputs, task.paths, settings, strict=True)
        ]
        drives = {task.inputs[j]: f"{tag}.OP" for j, tag in zip(task.mains, tags.loops, strict=True)}
        return Blocks(loops, drives, {})


class OneLoop(Strategy):
    """One block, with a model of the process."""

    kind: str
    model: Term

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        if len(task.outputs) > 1:
            raise Refused("it controls one output, and this plant has several: use decoupled or pid")
        self.path, self.scan = task.paths[0], task.scan

    @abstractmethod
    def parts(self, values: Values, s: Array) -> tuple[Array, list[Array], Array]:
        """The law's forward part, its feedback from each measured output, and its inner loop."""

    def keys(self, values: Values, pvs: dict[str, str]) -> Point:
        return {**model_keys(self.model), **_used(values)}

    def pid(self, k: float, t1: float, t2: float = 0.0, ratio: float = Pid.ratio) -> Scanned:
        return Scanned(direction(self.path) * k, t1, t2, ratio=ratio, scan=self.scan)

    def law(self, settings: Settings, s: Array) -> Law:
        forward, feedback, inner = self.parts(settings[0], s)
        moved = np.eye(len(self.task.inputs))[self.task.mains[0], :, None, None]
        return Law(moved * forward, moved * np.array(feedback), inner)

    def blocks(self, settings: Settings, tags: Tags, pvs: dict[str, str]) -> Blocks:
        output, source = self.task.outputs[0], self.task.inputs[self.task.mains[0]]
        loop = _loop(self.kind, self.path, pvs[output]) | self.keys(settings[0], pvs)
        return Blocks([loop], {source: f"{tags.loops[0]}.OP"}, {})


class Predicted(OneLoop):
    """The model runs beside the process. It has up to two lags and, with `leads`, one lead."""

    leads = True

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        if not self.path.settles:
            raise Refused(
                "its model cannot follow a process that integrates or is unstable: use two-dof or pid"
            )
        term, *others = self.path.terms
        if others or len(term.lags) > 2 or len(term.leads) > self.leads:
            term = fit(self.path, 2, lead=True) if self.leads and term.leads else reduce(self.path, 2)
        self.model = tidy(term, self.scan)
        if not self.model.delay and not (self.kind == "SMITH" and sum(self.model.leads) < 0):
            raise Refused("there is no dead time as long as a scan to predict over: use pid")

    def published(self) -> Settings:
        return [self.model_pi()]

    def model_pi(self) -> Values:
        """ITAE for set points, on the model with a dead time of a third of its lag."""
        lags = self.model.lags or (self.model.delay / 10,)
        short = Term(self.model.gain, lags, max(lags[0] / 3, min(2 * self.scan, 2 * lags[0])))
        return _by_rule("itae-setpoint", Path((short,)), "pi")


class _SmithLaw(equivalent.Smith):
    def parts(self, s: Array) -> tuple[Array, list[Array], Array]:
        inner = 1 + self.pid(s) * self._inner(s)
        return self.pid.on_setpoint(s) / inner, [self(s)], inner


class Smith(Predicted):
    name, title, kind = "smith", "Smith predictor", "SMITH"
    procedure = "the ITAE set-point rule on the model, with the dead time as the filter"

    def published(self) -> Settings:
        return [self.model_pi() | {"tfe": self.model.delay}]

    def guess(self) -> Settings:
        return [self.model_pi() | {"t2": lag_of(self.path) / 10 or self.scan, "tfe": self.task.pace}]

    def parts(self, values: Values, s: Array) -> tuple[Array, list[Array], Array]:
        pid = self.pid(values["k"], values["t1"], values.get("t2", 0.0))
        return _SmithLaw(pid, self.model, values["tfe"], max(-2 * sum(self.model.leads), 0.0)).parts(s)


class RobustSmith(Predicted):
    name, title, kind = "robust-smith", "Robust Smith predictor", "RSMITH"
    procedure = "the ITAE set-point rule for the PI, and the ITAE load rule for the error PID"

    def published(self) -> Settings:
        highest = self.path.varied(gain=(self.task.box or Factors()).gain)
        return [
            self.model_pi() | {f"e{name}": value for name, value in _by_rule("itae-load", highest).items()}
        ]

    def guess(self) -> Settings:
        rough = _rough_pid(self.path, self.scan)
        return [self.model_pi() | {f"e{name}": value for name, value in rough.items()}]

    def parts(self, values: Values, s: Array) -> tuple[Array, list[Array], Array]:
        pi = self.pid(values["k"], values["t1"])(s)
        error = self.pid(values["ek"], values["et1"], values["et2"])(s)
        inner = 1 + pi * replace(self.model, delay=0.0)(s)
        return pi / inner * (1 + error * self.model(s)), [error], inner


class AdaptiveSmith(Predicted):
    name, title, kind = "adaptive-smith", "Adaptive Smith predictor", "ASMITH"
    procedure = "a closed-loop lag of half the dead time"
    leads = False

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        factor = max((task.box or Factors()).delay, 1.5)
        self.delays = rounded_time(self.model.delay / factor), rounded_time(self.model.delay * factor)
        if not self.model.lags or self.model.lags[0] < self.scan:
            raise Refused("it needs a process with a lag as long as a scan")
        if self.delays[1] - self.delays[0] >= (MOST_CANDIDATES - 1) * self.scan:
            raise Refused(f"it would have over {MOST_CANDIDATES} dead times to try: give a longer --scan")

    def published(self) -> Settings:
        return [{"tm": max(self.model.delay / 2, sum(self.model.lags) / 5)}]

    def parts(self, values: Values, s: Array) -> tuple[Array, list[Array], Array]:
        # The block's PID cancels the sampled model's poles.
        first, second, *_ = *(math.exp(-self.scan / lag) for lag in self.model.lags), 0.0
        proportional, integral = first + second - 2 * first * second, (1 - first) * (1 - second)
        k = -math.expm1(-self.scan / values["tm"]) * proportional / integral / abs(self.model.gain)
        t1, t2 = self.scan * proportional / integral, self.scan * first * second / proportional
        _, feedback, inner = _SmithLaw(self.pid(k, t1, t2, ratio=100.0), self.model).parts(s)
        return feedback[0], feedback, inner

    def keys(self, values: Values, pvs: dict[str, str]) -> Point:
        memory = max(3 * self.delays[1] / self.scan, 100)  # in scans: most of a window
        learning = {"tdmin": self.delays[0], "tdmax": self.delays[1], "forget": 1 - rounded(1 / memory, 1)}
        return super().keys(values, pvs) | learning


class Multirate(Predicted):
    """The estimator is two lags, fed by the secondary measurement if the process passes through it, or else by OP."""

    name, title, kind = "multirate", "Multirate predictor", "MRSMITH"
    procedure = "the ITAE set-point rule on the model"
    leads = False

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self.estimator = self.model
        if task.secondary:
            near = task.rows([task.secondary]).rows[0][task.mains[0]]
            rest = Path.of(term / near.terms[0] for term in self.path.terms)
            causal = all(len(term.leads) <= len(term.lags) for term in rest.terms)
            if near.settles and len(near.terms) == 1 and rest.settles and causal:
                self.estimator = tidy(reduce(rest, 2), self.scan)
                self.measured = [*task.outputs, task.secondary]
        first, second, *_ = *(math.exp(-self.scan / lag) for lag in self.estimator.lags), 0.0, 0.0
        self.f1, self.f2 = round(-first - second, 10), round(first * second, 10)
        self.weight = self.estimator.gain * (1 + self.f1 + self.f2)

    def parts(self, values: Values, s: Array) -> tuple[Array, list[Array], Array]:
        pi, back = self.pid(values["k"], values["t1"])(s), np.exp(-s * self.scan)
        estimate = self.weight * back / (1 + self.f1 * back + self.f2 * back**2)
        ahead = estimate * -np.expm1(-s * self.estimator.delay)
        if len(self.measured) > 1:
            return pi, [pi, pi * ahead], np.ones(len(s))
        inner = 1 + pi / hold(s, self.scan) * ahead
        return pi / inner, [pi / inner], inner

    def keys(self, values: Values, pvs: dict[str, str]) -> Point:
        source: Point = {"y2": 0, "b1": rounded(self.weight, 5)}
        if len(self.measured) > 1:
            primary, secondary = (span(self.task.plant.outputs[name]) for name in self.measured)
            source = {"y2": pvs[self.measured[1]], "c1": rounded(self.weight * primary / secondary, 5)}
        return {**source, "f1": self.f1, "f2": self.f2, "td": Time(self.estimator.delay), **values}


class TwoDof(OneLoop):
    name, title, kind = "two-dof", "Two-degree-of-freedom controller", "TWODOF"
    procedure = "Zhang's rule, with the dead time as both closed-loop time constants"

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self.model = model = tidy(reduce(self.path), self.scan)
        if len(model.lags) + model.integrators != 1:
            raise Refused("it needs a process with a lag, an integrator or an unstable pole")
        if model.unstable and model.delay >= model.unstable[0]:
            raise Refused("the dead time must be shorter than the unstable time constant")
        self.lag = abs(model.lags[0]) if model.lags else rounded_time(1 / abs(model.gain), 4)
        self.gain = abs(model.gain) if model.lags else 1.0

    def published(self) -> Settings:
        return [{"tcs": self.model.delay or self.lag / 5} | _by_rule("zhang", self.path)]

    def guess(self) -> Settings:
        return [{"tcs": max(self.model.delay, lag_of(self.path) / 3)} | _rough_pid(self.path, self.scan)]

    def parts(self, values: Values, s: Array) -> tuple[Array, list[Array], Array]:
        pid, rise = self.pid(values["k"], values["t1"], values["t2"])(s), np.expm1(s * self.scan)
        growth = math.expm1(max(-self.scan / self.model.lags[0], -50)) if self.model.lags else 0.0
        effect = direction(self.path) * self.gain * (abs(growth) or self.scan / self.lag)
        approach = -math.expm1(-self.scan / values["tcs"])
        inverse = (rise - growth) / effect * hold(s, self.scan)
        forward = approach / (rise + approach) * (inverse + pid * np.exp(-s * self.model.delay))
        return forward, [pid], np.ones(len(s))

    def keys(self, values: Values, pvs: dict[str, str]) -> Point:
        process = "UNSTABLE" if self.model.unstable else "STABLE" if self.model.lags else "INTEGRATING"
        model = model_keys(Term(self.gain, (self.lag,), self.model.delay))
        return {"process": process, **model, **_used(values)}
