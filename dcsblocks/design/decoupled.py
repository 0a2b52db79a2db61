"""The decoupled predictor: decouplers, reduced models and controllers, all from the matrix."""

import itertools
from dataclasses import replace
from typing import Any

import numpy as np

from dcsblocks.blocks.library.calc import INPUTS
from dcsblocks.design.figures import Time, rounded, rounded_time
from dcsblocks.design.law import Blocks, Law, Point, Scanned, Settings, Strategy
from dcsblocks.design.single import model_keys, tidy
from dcsblocks.design.tags import Tags
from dcsblocks.design.task import Factors, Task
from dcsblocks.design.trial import Case, Steps, Trial
from dcsblocks.tuning import decouple, equivalent
from dcsblocks.tuning.linear import Array, Refused, Term
from dcsblocks.tuning.pid import Pid
from dcsblocks.tuning.reduce import simplest


class _DecoupledLaw(equivalent.Decoupled):
    def law(self, s: Array) -> Law:
        r, y, v = self._parts(s)
        inner = np.eye(v.shape[1]) + v
        both = np.moveaxis(self.decoupler(s) @ np.linalg.solve(inner, np.concatenate([r, y], axis=2)), 0, -1)
        return Law(both[:, : len(self.pairing)], both[:, len(self.pairing) :], np.linalg.det(inner))


class Decoupled(Strategy):
    """A loop's settings are a factor on the published gains of its paths, one on their T1, and its filter."""

    name, title = "decoupled", "Decoupled predictor"
    procedure = "Rao and Chidambaram's rules on a reduced model of each decoupled path"

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self.relative_gains = decouple.block_relative_gains(task.matrix, task.pairing)
        self.decoupler = decouple.decouplers(task.matrix, task.pairing)
        paths = decouple.decoupled_paths(task.matrix, self.decoupler, task.pairing)
        self.models = {j: tidy(simplest(path), task.scan) for j, path in paths.items()}
        self.pis = {j: self._pi(model) for j, model in self.models.items()}

    def _pi(self, model: Term) -> Pid:
        closed = None if model.leads or model.delay else max(model.lags[0] / 2, 4 * self.task.scan)
        return decouple.with_predictor(model, closed).pi

    def published(self) -> Settings:
        filters = decouple.filter_times(self.models, self.task.pairing)
        return [{"k": 1.0, "slower": 1.0, "tfe": time} for time in filters]

    def guess(self) -> Settings:
        return [values | {"tfe": values["tfe"] or self.task.pace} for values in self.published()]

    def _tuned(self, values: dict[str, float], j: int) -> Scanned:
        pi = self.pis[j]
        return Scanned(pi.k * values["k"], pi.t1 * values["slower"], scan=self.task.scan)

    def law(self, settings: Settings, s: Array) -> Law:
        controllers = {
            j: decouple.PathController(self._tuned(values, j))
            for values, inputs in zip(settings, self.task.pairing, strict=True)
            for j in inputs
        }
        filters = [values["tfe"] for values in settings]
        return _DecoupledLaw(self.task.pairing, self.decoupler, controllers, self.models, filters).law(s)

    def _path(self, values: dict[str, float], j: int) -> Point:
        pi, model = self._tuned(values, j), self.models[j]
        return model_keys(model) | {
            "mgain": model.gain,
            "k": rounded(abs(pi.k)),
            "t1": rounded_time(pi.t1, 4),
        }

    def _fallback(self, output: str, values: dict[str, float]) -> list[Point] | None:
        """Models and tuning for this loop alone, slowed until they settle on every plant; None if none do."""
        try:
            alone = Decoupled(self.task.only(output))
        except Refused:
            return None
        cases = [*map(Case, (self.task.box or Factors(1.2, 1.0, 1.2)).grid)]
        trial = Trial(alone, Steps(alone.task, patience=4), cases, finer=2)
        for factor in (1, 0.5, 0.25, 0.1):
            if trial([slowed := values | {"k": values["k"] * factor}]).sound.all():
                return [alone._path(slowed, j) for j in alone.task.pairing[0]]
        return None

    def blocks(self, settings: Settings, tags: Tags, pvs: dict[str, str]) -> Blocks:
        task, blocks = self.task, Blocks([], {}, {})
        places = {
            j: f"{tag}.P{n}"
            for tag, js in zip(tags.loops, task.pairing, strict=True)
            for n, j in enumerate(js, 1)
        }
        for output, tag, values, inputs in zip(task.outputs, tags.loops, settings, task.pairing, strict=True):
            loop: Point = {"type": "DSMITH", "pv": pvs[output], "tfe": values["tfe"]}
            for n, j in enumerate(inputs, 1):
                loop |= {f"p{n}_{key}": value for key, value in self._path(values, j).items()}
                if wire := self._decoupling(j, places, tags, blocks.others):
                    loop[f"p{n}_ff"] = wire
                blocks.drives[task.inputs[j]] = f"{tag}.OP" if n == 1 else f"{tag}.P{n}_OP"
            if opens := [f"{other}.OPEN" for other in tags.loops if other != tag]:
                loop["case"] = _joined(opens, "or", tags.new(tag, "_CASE"), blocks.others)
            if len(opens) == 1 and (fallback := self._fallback(output, values)):
                loop["fallback"] = [fallback]
            blocks.loops.append(loop)
        for loop, other in zip(blocks.loops, blocks.loops[::-1], strict=True):
            if _reverses(loop):
                longest = max(model.delay for model in self.models.values())
                other["limtime"] = rounded_time(max(longest / 4, 10 * task.scan), 1)
        return blocks

    def _decoupling(self, i: int, places: dict[int, str], tags: Tags, points: dict[str, Point]) -> str | None:
        """Adds the blocks by which input i cancels the other loops' moves, and returns the wire from their sum."""
        names, wires = self.task.inputs, []
        for j, path in enumerate(self.decoupler.rows[i]):
            for term in path.terms if j != i else ():
                wire = f"{places[j]}_V"
                for stage in _stages(tidy(term, 0.0)):
                    tag = tags.new(f"{names[i]}_{names[j]}", "_DY")
                    about = {"ptdesc": f"{names[i]} against {names[j]}", "input": wire}
                    points[tag], wire = {"type": stage["type"], **about, **stage}, f"{tag}.PV"
                wires.append(wire)
        return _joined(wires, "+", tags.new(names[i], "_FF"), points) if wires else None


def _reverses(loop: Point) -> bool:
    """Decoupling changes the sign of a path, so the loop runs away if the other's valve cannot decouple."""
    keys: dict[str, Any] = loop
    alone = keys.get("fallback", [[]])[0]
    return any(path["mgain"] * keys[f"p{n}_mgain"] < 0 for n, path in enumerate(alone, 1))


def _stages(term: Term) -> list[Point]:
    """Blocks in series, each with at most one lead and one lag."""
    stages: list[Point] = []
    for lead, lag in list(itertools.zip_longest(term.leads, term.lags)) or [(None, None)]:
        stage: Point = {"type": "LEADLAG", "c": term.gain} if not stages else {"type": "LEADLAG"}
        stage |= {key: Time(time) for key, time in (("tld", lead), ("tlg1", lag)) if time}
        if term.delay:
            stage |= {"type": "VDTLDLAG", "d1": Time(term.delay), "tdmax": Time(2 * term.delay)}
        stages.append(stage)
        term = replace(term, delay=0.0)
    return stages


def _joined(wires: list[str], operator: str, tag: str, points: dict[str, Point]) -> str:
    if len(wires) == 1:
        return wires[0]
    if len(wires) > INPUTS:
        raise Refused(f"a decoupler would need more than {INPUTS} terms")
    operands = {f"x{n}": wire for n, wire in enumerate(wires, 1)}
    points[tag] = {"type": "CALC", "expr": f" {operator} ".join(operands), **operands}
    return f"{tag}.PV"
