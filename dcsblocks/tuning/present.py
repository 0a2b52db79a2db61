"""Tuning results as JSON, as text and as a report."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from dcsblocks.report.page import Section, Table, page
from dcsblocks.tuning.linear import Term
from dcsblocks.tuning.tune import Tuned

Results = Mapping[str, Tuned | str]  # by rule; text is the reason for a refusal

LEGEND = (
    "K is in percent of span per percent. Ms is the peak sensitivity. Responses are to a 1% step in the set "
    "point and at the process input, with the derivative on PV; IAE is in % times the unit shown."
)


def as_json(result: Tuned | str) -> dict[str, Any]:
    """Times are in seconds, and an infinite figure is null."""
    if isinstance(result, str):
        return {"refused": result}
    request, pid, margins, responses = result
    series = pid.series()
    figures = {
        "gain_margin": margins.gain,
        "lower_gain_margin": margins.gain_down,
        "phase_margin": margins.phase,
        "delay_margin": margins.delay,
        "peak_sensitivity": margins.sensitivity,
        "overshoot": responses.overshoot,
        "rise": responses.rise,
        "iae": responses.iae,
        "load_peak": responses.load_peak,
        "load_iae": responses.load_iae,
    }
    return {
        "k": abs(pid.k),
        "action": pid.action,
        "t1": pid.t1,
        "t2": pid.t2,
        "filter": pid.filter,
        "interact": series and {"k": abs(series[0]), "t1": series[1], "t2": series[2]},
        "lambda": request.used_lam,
        **{name: value if math.isfinite(value) else None for name, value in figures.items()},
        "warnings": request.warnings,
    }


def _number(value: float, unit: str = "", digits: int = 3) -> str:
    return f"{float(f'{value:.{digits}g}'):g}{unit}" if math.isfinite(value) else "inf"


def _time(seconds: float | None, minutes: bool, digits: int = 3) -> str:
    if not seconds:
        return "-"
    return _number(seconds / 60, "min", digits) if minutes else _number(seconds, "s", digits)


def _describe(model: Term, minutes: bool) -> str:
    gain = model.gain * (-1) ** len(model.unstable)
    parts = [f"gain {_number(gain, digits=4)}" + (" per second, integrating" if model.integrators else "")]
    parts += (f"{'lag' if lag > 0 else 'unstable'} {_time(abs(lag), minutes, 4)}" for lag in model.lags)
    parts += (f"lead {_time(lead, minutes, 4)}" for lead in model.leads)
    return ", ".join([*parts, f"dead time {_time(model.delay, minutes, 4) if model.delay else 0}"])


def _tuned(results: Results) -> dict[str, Tuned]:
    return {rule: result for rule, result in results.items() if isinstance(result, Tuned)}


def _sections(results: Results) -> list[Section]:
    tuned = _tuned(results)
    minutes = any(max(result.request.path.times, default=0) >= 60 for result in tuned.values())
    settings, figures = [], []
    models: dict[str, list[str]] = {}
    notes: dict[str, list[str]] = {}
    for rule, (request, pid, margins, responses) in tuned.items():
        forms = [
            cell
            for form in ((pid.k, pid.t1, pid.t2), pid.series())
            for cell in (
                [_number(abs(form[0])), *(_time(time, minutes) for time in form[1:])]
                if form
                else ["none", "", ""]
            )
        ]
        settings.append(
            [rule, pid.action, *forms, *(_time(t, minutes) for t in (pid.filter, request.used_lam))]
        )
        figures.append(
            [
                rule,
                (f"{_number(margins.gain_down)} to " if margins.gain_down else "") + _number(margins.gain),
                _number(margins.phase, "°"),
                _time(margins.delay, minutes),
                _number(margins.sensitivity),
                f"{responses.overshoot:.0%}",
                _time(responses.rise, minutes),
                _time(responses.iae, minutes),
                _number(responses.load_peak, "%"),
                _time(responses.load_iae, minutes),
            ]
        )
        if request.model:
            models.setdefault(_describe(request.model, minutes), []).append(rule)
        for warning in request.warnings:
            notes.setdefault(f"warning: {warning}", []).append(rule)
    for rule, result in results.items():
        if isinstance(result, str):
            notes.setdefault(f"refused: {result}", []).append(rule)
    first = ["Rule", "Action", "IDEAL K", "T1", "T2", "INTERACT K", "T1", "T2", "Filter", "Lambda"]
    second = [
        "Rule",
        "Gain margin",
        "Phase",
        "Delay",
        "Ms",
        "Overshoot",
        "Rise",
        "IAE",
        "Load peak",
        "Load IAE",
    ]
    sections = [
        Section("Settings", [Table(first, settings)] if tuned else []),
        Section("Margins and responses", [Table(second, figures), LEGEND] if tuned else []),
        Section("Models used", [f"{model} ({', '.join(rules)})" for model, rules in models.items()]),
        Section("Notes", [f"{note} ({', '.join(rules)})" for note, rules in notes.items()]),
    ]
    return [section for section in sections if section.parts]


def as_text(title: str, results: Results) -> str:
    lines = [title]
    for section in _sections(results):
        lines += ["", section.heading]
        for part in section.parts:
            if isinstance(part, str):
                lines.append(part)
                continue
            rows = [list(map(str, row)) for row in (part.header, *part.rows)]
            widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
            lines += ("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
    return "\n".join(lines)


def as_report(title: str, results: Results) -> str:
    from dcsblocks.report.plot import Line, Panel, plot, time_axis  # matplotlib is slow to import

    sections = _sections(results)
    responses = {rule: result.responses for rule, result in _tuned(results).items()}
    if responses:
        end = float(np.median([each.time[-1] for each in responses.values()])) * 2 / 3
        label, unit = time_axis(end)
        setpoint, load = [], []
        for number, (rule, each) in enumerate(responses.items()):
            shown = each.time <= end
            time = each.time[shown] / unit
            setpoint.append(Line(rule, time, each.setpoint[shown], "solid" if number < 6 else "dashed"))
            load.append(setpoint[-1]._replace(y=each.load[shown]))
        plots = [
            plot([Panel(f"PV after a 1% {step} (%)", lines[first : first + 6])], label)
            for step, lines in (("SP step", setpoint), ("load", load))
            for first in range(0, len(lines), 6)
        ]
        sections.insert(2, Section("Plots", plots))
    return page(title, sections)
