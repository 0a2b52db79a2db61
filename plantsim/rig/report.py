"""Results for people: the HTML report."""

import math
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from dcsblocks.report.page import Section, Table, Verdict, page
from dcsblocks.report.plot import BAD, GOOD, GREY, Band, Line, Panel, Style, plot, time_axis
from plantsim.rig.result import Outcome, Result, case_name, moment, severity
from plantsim.rig.signals import Signal

MOST_PANELS, MOST_LINES, MOST_CASES, MOST_EVENTS, MOST_GAPS = 16, 5, 30, 30, 20


def write_report(runs: Sequence[Sequence[Result]], path: Path) -> None:
    failed = sum(not all(result.passed for result in results) for results in runs)
    count = f"{len(runs)} scenario{'s' * (len(runs) > 1)}"
    title = f"Test report: {failed} of {count} failed" if failed else f"Test report: {count} passed"
    path.write_text(page(title, [_section(results) for results in runs]), encoding="utf-8", errors="replace")


def _verdict(passed: bool) -> Verdict:
    return Verdict("PASS" if passed else "FAIL", passed)


def _section(results: Sequence[Result]) -> Section:
    ranked = sorted(results, key=severity, reverse=True)
    worst = ranked[0]
    summary = f"{moment(worst.time[-1])} in {worst.mode} mode, {len(worst.time):,} samples."
    if len(results) > 1:
        passed = sum(result.passed for result in results)
        summary += f" {passed} of {len(results)} cases passed. Shown is the worst: {case_name(worst)}."
    parts: list[str | Table] = [summary]
    if worst.outcomes:
        rows = [
            (
                _verdict(outcome.passed),
                outcome.signal,
                outcome.expected,
                outcome.found,
                str(outcome.place.line),
            )
            for outcome in sorted(worst.outcomes, key=lambda outcome: outcome.passed)
        ]
        parts.append(Table(("", "Signal", "Expected", "What happened", "Line"), rows))
    parts += _plot(worst)
    if len(results) > 1:
        parts.append(
            f"The {min(MOST_CASES, len(results))} worst cases, each with the expectation it did worst on:"
        )
        parts.append(
            Table(("", *worst.parameters, "Signal", "What happened"), [*map(_case, ranked[:MOST_CASES])])
        )
    return Section(str(worst.path), parts, _verdict(worst.passed))


def _case(result: Result) -> list[str | Verdict]:
    outcome = max(result.failures or result.outcomes, key=lambda outcome: outcome.share, default=None)
    about = (outcome.signal, f"{outcome.kind}: {outcome.found}") if outcome else ("", "")
    return [_verdict(result.passed), *result.parameters.values(), *about]


def _plot(result: Result) -> list[str | Table]:
    if not (groups := _groups(result.trace.signals)):
        return []
    label, size = time_axis(result.time[-1])
    steps: dict[float, list[str]] = defaultdict(list)
    for seconds, text in result.events:
        steps[seconds].append(text)
    numbered = list(enumerate(steps, 1))[:MOST_EVENTS]
    panels = [_panel(result, group, size) for group in groups[:MOST_PANELS]]
    parts: list[str | Table] = [
        plot(panels, label, events={seconds / size: str(n) for n, seconds in numbered})
    ]
    if numbered:
        rows = [(str(n), moment(seconds), "; ".join(steps[seconds])) for n, seconds in numbered]
        parts.append(Table(("Step", "Time", "What was done"), rows))
    if len(groups) > MOST_PANELS or len(steps) > MOST_EVENTS:
        parts.append(f"Only the first {MOST_PANELS} plots and {MOST_EVENTS} steps are shown.")
    return parts


def _groups(signals: Sequence[Signal]) -> list[list[Signal]]:
    """Signals in one unit share a panel, as does a PV with its SP. Outputs come next, then states."""
    groups: dict[tuple[int, str], list[Signal]] = defaultdict(list)
    for signal in signals:
        tag, _, parameter = signal.name.partition(".")
        if signal.states:
            groups[2, signal.name].append(signal)
        elif parameter == "OP":
            groups[1, ""].append(signal)
        else:
            groups[0, signal.unit or (tag if parameter in ("PV", "SP") else signal.name)].append(signal)
    ordered = [groups[key] for key in sorted(groups, key=lambda key: key[0])]
    return [group[i : i + MOST_LINES] for group in ordered for i in range(0, len(group), MOST_LINES)]


def _panel(result: Result, group: list[Signal], size: float) -> Panel:
    time, states = result.time / size, group[0].states
    lines = [Line(signal.name, time, result[signal.name], _style(signal, group)) for signal in group]
    outcomes = [
        outcome for outcome in result.outcomes if any(outcome.signal == signal.name for signal in group)
    ]
    bands = [_band(outcome, size, 0.25 if states else 0.0) for outcome in outcomes if outcome.band]
    for name, _, _ in group:
        edges = np.flatnonzero(np.diff(np.isnan(result[name]), prepend=False, append=False)).reshape(-1, 2)
        ends = time[np.minimum(edges[:MOST_GAPS], len(time) - 1)]
        bands += [Band(f"{name} bad", (start, end), colour=GREY) for start, end in ends]
    crosses = [
        (outcome.time / size, float(result[outcome.signal][np.searchsorted(result.time, outcome.time)]))
        for outcome in outcomes
        if not (outcome.passed or math.isnan(outcome.time) or outcome.kind in ("write", "refused"))
    ]
    label = f"OP ({group[0].unit or '%'})" if group[0].name.endswith(".OP") else group[0].unit
    return Panel(
        label, lines, bands, crosses, {float(n): name for n, name in states.items()} if states else None
    )


def _style(signal: Signal, group: list[Signal]) -> Style:
    """A true value is dotted, or it would hide its own measurement."""
    if signal.in_plant and any(other.name.endswith(".PV") for other in group):
        return "dotted"
    return "steps" if signal.states else "dashed" if signal.name.endswith(".SP") else "solid"


def _band(outcome: Outcome, size: float, margin: float) -> Band:
    assert outcome.band
    (start, end), (low, high) = outcome.window, outcome.band
    label, colour = ("expected", GOOD) if outcome.passed else ("expected, not met", BAD)
    return Band(label, (start / size, end / size), (low - margin, high + margin), colour)
