"""The evidence for a design: a summary for the terminal, and the report."""

from collections.abc import Mapping

import numpy as np

from dcsblocks.design.choose import Choice
from dcsblocks.design.controller import origin, varied
from dcsblocks.design.decoupled import Decoupled
from dcsblocks.design.figures import Time, rounded, spelled
from dcsblocks.design.law import Point
from dcsblocks.design.search import Design
from dcsblocks.design.single import AdaptiveSmith
from dcsblocks.design.tags import Tags
from dcsblocks.design.task import Factors, span
from dcsblocks.design.trial import STEP, in_turn
from dcsblocks.report.page import Section, Table, Verdict, page
from dcsblocks.report.plot import Line, Panel, plot, time_axis
from dcsblocks.tuning.linear import Array
from dcsblocks.tuning.robustness import sensitivities, small_gain

ASSUMED = Factors(1.2, 1.0, 1.2)  # for the small-gain test, when no box is given
FREQUENCY = "log₁₀ of the frequency in rad/s"
_UNTUNED = ("type", "ptdesc", "pv", "mode", "sp", "fallback")


def _figure(number: float) -> str:
    return f"{rounded(number, 4):g}"


def loop_lines(design: Design) -> list[str]:
    strategy, task = design.strategy, design.strategy.task
    lines = []
    for i, (tag, (output, inputs)) in enumerate(
        zip(Tags(task.outputs).loops, task.pairs.items(), strict=True)
    ):
        if isinstance(strategy, Decoupled):
            by = f"{' and '.join(inputs)} (block relative gain {strategy.relative_gains[i]:.3f})"
        else:
            by = task.inputs[task.mains[i]]
        lines.append(f"{tag} controls {output} by {by}.")
    if free := [name for name in task.plant.outputs if name not in task.pairs]:
        lines.append(f"Not controlled: {', '.join(free[:20])}.")
    if task.plant.faults:
        lines.append("The design ignores the plant file's faults.")
    return lines


def summary(choice: Choice) -> str:
    chosen = choice.chosen
    lines = [
        f"{'Strategy':16}{'Worst IAE' if chosen.strategy.task.box else 'IAE'} (%·min, steps of {STEP:g}%)"
    ]
    for name, each in choice.compared.items():
        result = (
            _figure(each.worst) + "  chosen" * (each is chosen) if isinstance(each, Design) else f"-  {each}"
        )
        lines.append(f"{name:16}{result}")
    scan = Time(chosen.strategy.task.scan)
    return "\n".join(
        [*lines, "", f"{chosen.strategy.title}, scan {scan}. {origin(chosen)}", *loop_lines(chosen)]
    )


def report(choice: Choice, points: Mapping[str, Point], size: float, source: str) -> str:
    design = choice.chosen
    loop = _Loop(design)
    sections = [
        _settings(design, points),
        _comparison(choice),
        _envelope(design, size),
        loop.singular_values(),
        loop.small_gain_test(),
    ]
    return page(f"{design.strategy.title} for {source}", sections)


def _settings(design: Design, points: Mapping[str, Point]) -> Section:
    task = design.strategy.task
    rows = [
        [
            tag,
            str(point["type"]),
            ", ".join(
                f"{key.upper()} {spelled(value)}" for key, value in point.items() if key not in _UNTUNED
            ),
        ]
        for tag, point in points.items()
        if "device" not in point
    ]
    text = " ".join([*loop_lines(design), f"The scan is {Time(task.scan)}.", origin(design)])
    return Section("Design", [text, Table(["Point", "Type", "Settings"], rows)])


def _comparison(choice: Choice) -> Section:
    design, box = choice.chosen, choice.chosen.strategy.task.box
    rows: list[list[str | Verdict]] = []
    for name, each in choice.compared.items():
        if isinstance(each, Design):
            how = "By search" if each.searched else "Published procedure"
            label = Verdict(f"{name} (chosen)", True) if each is design else name
            rows.append([label, _figure(each.outcome.iae[0]), _figure(each.worst), how])
        else:
            rows.append([name, "", "", f"Left out: {each}"])
    loads = design.steps.counted > len(design.steps.pvs)
    text = (
        f"IAE is in % of span times minutes, for a step of {STEP:g}% in each set point"
        + (", then an equal load at each input. " if loads else ". ")
        + (
            f"The worst is over {len(box.grid)} plants: {varied(box)}. "
            if box
            else "The plant is not varied. "
        )
        + "Of strategies within 2% of the best, the simplest is chosen; they are listed from the simplest."
    )
    return Section("Comparison", [text, Table(["Strategy", "IAE as given", "Worst IAE", "Settings"], rows)])


def _envelope(design: Design, size: float) -> Section:
    task, steps, outcome = design.strategy.task, design.steps, design.outcome
    scored = [n for n, case in enumerate(design.cases) if case.scored]
    worst = max(scored, key=lambda n: outcome.iae[n])
    sizes = np.abs(outcome.errors[scored]).max(axis=(0, 1, 2))
    count = min(int(1.2 * np.flatnonzero(sizes > 0.02 * sizes.max())[-1]) + 2, len(outcome.time))
    kept, window = np.arange(0, count, max(count // 250, 1)), count * outcome.time[1]
    label, unit = time_axis(window * len(steps.signs))
    starts = window * np.arange(len(steps.signs)) / unit
    time = (starts[:, None] + outcome.time[kept] / unit).ravel()
    setpoints = np.cumsum(np.eye(len(steps.pvs), len(steps.signs)) * steps.signs, axis=1)[..., None]

    def lines(responses: Array) -> list[Line]:
        each = responses[..., kept].reshape(len(responses), -1)
        others = [Line("Other plants", time, each[n], "faint") for n in scored[1:]]
        return [
            *others,
            Line("As given", time, each[0]),
            *[Line("Worst IAE", time, each[worst])] * bool(worst),
        ]

    panels = []
    for i, name in enumerate(task.outputs):
        signal = task.plant.outputs[name]
        scale = size * span(signal) / 100
        target = Line("SP", time, signal.value + scale * np.repeat(setpoints[i], len(kept)), "dashed")
        values = signal.value + scale * (in_turn(outcome.errors[:, i]) + setpoints[i])
        panels.append(Panel(f"{name} ({signal.unit})" if signal.unit else name, [*lines(values), target]))
    for j, name in enumerate(task.inputs):
        panels.append(Panel(f"OP to {name} (%)", lines(steps.ops[j] + size * in_turn(outcome.moves[:, j]))))
    names = [*(f"SP of {name}" for name in task.outputs), *(f"Load at {name}" for name in task.inputs)]
    text = f"Steps of {size:g}% of span, on the linear model without limits."
    if isinstance(design.strategy, AdaptiveSmith):
        text += " The block is shown before it adapts."
    if worst:
        gain, lag, delay = design.cases[worst].factors
        text += f" The worst plant has {gain:.3g} times the gain, {lag:.3g} times the lag"
        text += f" and {delay:.3g} times the dead time."
    figure = plot(panels, label, events=dict(zip(starts, names, strict=True)))
    return Section("Response envelope", [text, figure], Verdict("Stable and settling", True))


class _Loop:
    """The chosen design over frequency, up to what the scan can follow."""

    def __init__(self, design: Design) -> None:
        self.design, self.task = design, design.strategy.task
        self.plant = self.task.rows(design.strategy.measured)
        highest = min(np.pi / self.task.scan, 60 / self.task.pace)
        self.omega = np.geomspace(0.3 / design.steps.duration, highest, 1500)
        self.decades = np.log10(self.omega)

    def controller(self, s: Array) -> Array:
        return np.moveaxis(self.design.strategy.law(self.design.settings, s).feedback, -1, 0)

    def singular_values(self) -> Section:
        both = sensitivities(self.plant, self.controller, self.omega)
        panels = []
        for label, extremes in zip(("Sensitivity", "Complementary"), both, strict=True):
            lines = [Line("Largest", self.decades, 20 * np.log10(extremes.largest))]
            if len(self.task.outputs) > 1:
                lines.append(Line("Smallest", self.decades, 20 * np.log10(extremes.smallest)))
            panels.append(Panel(f"{label} (dB)", lines))
        text = (
            f"For the plant as given, sensitivity peaks at {both[0].largest.max():.3g} and complementary sensitivity "
            f"at {both[1].largest.max():.3g}. Below 2 is usually called robust."
        )
        return Section("Singular values", [text, plot(panels, FREQUENCY)])

    def small_gain_test(self) -> Section:
        box = self.task.box or ASSUMED
        tests = [
            small_gain(self.plant, self.controller, self.plant.varied(*factors), self.omega)
            for factors in box.corners[1:] or box.corners
        ]
        worst = {
            kind: np.max([each[kind].error * each[kind].loop for each in tests], axis=0) for kind in tests[0]
        }
        rows: list[list[str | Verdict]] = [
            [
                kind.capitalize(),
                f"{curve.max():.3g}",
                Verdict("Passes", True) if curve.max() < 1 else "Not proven",
            ]
            if np.isfinite(curve).all()
            else [kind.capitalize(), "", "Cannot describe these plants"]
            for kind, curve in worst.items()
        ]
        lines = [Line(kind.capitalize(), self.decades, curve) for kind, curve in worst.items()]
        lines.append(Line("Limit", self.decades[[0, -1]], [1, 1], "dashed"))
        text = (
            f"The size of the model error times the size of the loop that it sees, at the worst "
            f"corner of the box: {varied(box)}. "
            "A peak below 1 proves stability for any error of that size, whatever its phase. A higher peak proves "
            "nothing, and is usual for a wide box: each plant in the envelope is tested by Nyquist's criterion."
        )
        figure = plot([Panel("Error × loop", lines)], FREQUENCY)
        return Section("Small-gain test", [text, Table(["Uncertainty", "Peak", "Result"], rows), figure])
