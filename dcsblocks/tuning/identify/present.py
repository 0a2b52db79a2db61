"""Fitted models as text, as JSON and as a page."""

from typing import Any

import numpy as np

from dcsblocks.tuning.identify.doubts import about
from dcsblocks.tuning.identify.model import Model
from dcsblocks.tuning.identify.plantfile import rounded
from dcsblocks.tuning.identify.response import Transfer
from dcsblocks.tuning.records.log import Signal
from dcsblocks.tuning.records.numbers import Array

_KINDS = {"fopdt": "first order", "sopdt": "second order", "integrating": "integrating"}


def _numbers(path: Transfer) -> dict[str, Any]:
    leads = [rounded(path.lead)] if path.lead else []
    lags = [rounded(lag) for lag in path.lags]
    return {"gain": rounded(path.gain), "lags": lags, "leads": leads, "delay": rounded(round(path.delay, 6))}


def as_json(models: list[Model]) -> dict[str, Any]:
    """The first input's path to the first output; with more signals, all of them under `paths`."""
    paths = [
        {"input": u.name, "output": model.output.name, "model": model.fit.form.kind}
        | _numbers(model.fit.paths[i])
        | {
            "rmse": rounded(model.fit.rmse),
            "uncertainty": _numbers(model.margins[i]) if model.margins else None,
        }
        for model in models
        for i, u in enumerate(model.inputs)
    ]
    return paths[0] | ({"paths": paths} if len(paths) > 1 else {})


def _heading(model: Model) -> str:
    fit = model.fit
    return (
        f"{model.output.name}: {_KINDS[fit.form.kind]} with dead time ({fit.form.kind}), "
        f"RMSE {fit.rmse:.3g} over {len(fit.errors):,} samples"
    )


def _rows(model: Model) -> list[tuple[str, str, str, str]]:
    """Input, parameter, value and 95% margin."""
    rows = []
    for i, (u, path) in enumerate(zip(model.inputs, model.fit.paths, strict=True)):
        margin = model.margins[i] if model.margins else path
        unit = f"{model.output.unit or 'units'} per {u.unit or 'unit'}{' per second' * path.integrating}"
        times = [("lag", *pair) for pair in zip(path.lags, margin.lags, strict=True)]
        times += [("lead", path.lead, margin.lead)] * bool(path.lead)
        times.append(("dead time", round(path.delay, 4), margin.delay))
        own = [("gain", f"{path.gain:.4g} {unit}", f"± {margin.gain:.2g}")]
        own += [(name, about(value), f"± {about(float(f'{width:.2g}'))}") for name, value, width in times]
        rows += [(u.name, name, value, width if model.margins else "") for name, value, width in own]
    return rows


def as_text(models: list[Model]) -> list[str]:
    lines = []
    for model in models:
        rows = _rows(model)
        names, values = (max(len(row[i]) for row in rows) for i in (0, 2))
        lines.append(_heading(model))
        lines += (
            f"  {u:{names}}  {name:9}  {value:{values}}  {width}".rstrip() for u, name, value, width in rows
        )
    return lines


def as_page(title: str, models: list[Model], notes: list[str], warnings: list[str]) -> str:
    from dcsblocks.report.page import Section, Table, page

    sections = [Section("Warnings", warnings)] if warnings else []
    for model in models:
        parts: list[str | Table] = [
            _heading(model) + ".",
            Table(("Input", "Parameter", "Value", "95% margin"), _rows(model)),
            comparison(model.inputs, model.output, model.output.v - model.fit.errors, model.spikes.t),
        ]
        if len(model.spikes.t):
            parts.append("A cross marks the time of a spike that was left out.")
        if model.rivals:
            parts.append(
                Table(("Model tried", "RMSE"), [(k, f"{rmse:.3g}") for k, rmse in model.rivals.items()])
            )
        sections.append(Section(model.output.name, parts))
    return page(title, [*sections, Section("How the file was read", notes)])


def comparison(inputs: list[Signal], y: Signal, fitted: Array, spikes: Array) -> str:
    """Data against model, the error and the inputs. A cross on the model marks the time of a spike."""
    from dcsblocks.report.plot import Line, Panel, plot, time_axis  # matplotlib is slow to import

    def label(signal: Signal) -> str:
        return f"{signal.name} ({signal.unit})" if signal.unit else signal.name

    xlabel, unit = time_axis(y.t[-1])
    x = y.t / unit
    crosses = [(t / unit, float(np.interp(t, y.t, fitted))) for t in spikes[:100]]
    panels = [
        Panel(label(y), [Line("Data", x, y.v, "points"), Line("Model", x, fitted)], crosses=crosses),
        Panel("Data − model", [Line("", x, y.v - fitted, "points")]),
    ]
    for u in inputs:
        t = np.r_[y.t[0], u.t[(u.t > y.t[0]) & (u.t < y.t[-1])], y.t[-1]]
        panels.append(Panel(label(u), [Line("", t / unit, u.at(t), "steps")]))
    return plot(panels, xlabel)
