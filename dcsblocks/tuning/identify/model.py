"""From one output and its inputs to a model, with the reasons to doubt it."""

from typing import NamedTuple

import numpy as np

from dcsblocks.files.errors import BadInput
from dcsblocks.tuning.identify import doubts, reaction
from dcsblocks.tuning.identify.fit import Data, Fit, refine, sketch, solve
from dcsblocks.tuning.identify.noise import WINDOW, margins, scatter, smooth, spikes
from dcsblocks.tuning.identify.response import Moves, Transfer
from dcsblocks.tuning.identify.select import better, candidates, simplest
from dcsblocks.tuning.records.log import Signal


class Model(NamedTuple):
    inputs: list[Signal]
    output: Signal  # the samples that were fitted
    spikes: Signal
    fit: Fit
    margins: list[Transfer] | None
    rivals: dict[str, float]  # the RMSE of each kind in the search
    warnings: list[str]


def identify(inputs: list[Signal], output: Signal, kind: str = "auto", two_point: bool = False) -> Model:
    travel = float(np.ptp(smooth(output.v)))
    suspect = spikes(output.v, travel)
    warnings: list[str] = []
    inputs = [_without_spikes(u, output.t[suspect], warnings) for u in inputs]
    for u in inputs:
        if not len(moved := Moves.of(u).t[1:]) or (output.t[~suspect] > moved[0]).sum() < 5:
            raise BadInput(f"the input {u.name} never moves, or too late for {output.name} to answer")
    if not travel:
        raise BadInput(f"the output {output.name} never moves, but for spikes")
    closed = [u.name for u in inputs if doubts.feedback(u, output)]
    warnings += (f"{name} seems to answer {output.name}, and {doubts.CLOSED_LOOP}" for name in closed)
    moves = [Moves.of(u) for u in inputs]
    steps = np.diff(output.t)
    data = Data(moves, output.t[~suspect], output.v[~suspect], float(np.percentile(steps[steps > 0], 25)))
    data, drifting, own = _baseline(data)
    rivals: dict[str, float] = {}
    spread = None
    if two_point:
        data = reaction.first_step(data)
        fit = reaction.two_point(data)
        own += ["drifts before the step, which the two-point method ignores"] * drifting
        if abs(fit.errors[-len(data.t) // 10 :].mean()) > 0.01 * np.ptp(data.y):
            own.append("has not settled by the end of the step, so the two-point gain and lag are too small")
    else:
        fit, rivals = _search(sketch(data), kind, own)
        # What looked like a spike beside its neighbours may be a fast response that the model explains.
        recent = output.t >= (data.t[0] if len(data.t) < (~suspect).sum() else 0)
        output, suspect = output.only(recent), suspect[recent]
        suspect &= spikes(
            solve(data._replace(t=output.t, y=output.v), fit.form, fit.paths).errors, travel
        ) | (np.abs(output.v - smooth(output.v)) > travel)
        data = data._replace(t=output.t[~suspect], y=output.v[~suspect])
        fit = refine(data, fit.form, fit.paths, 15)
        spread = margins(data, fit)
    if not doubts.explained(data, fit) > 0.2 or all(
        abs(path.gain) < margin.gain and doubts.explained(data, fit) < 0.5
        for path, margin in zip(fit.paths, spread or fit.paths, strict=True)
    ):
        cause = doubts.CLOSED_LOOP if closed else "check the columns, or make a larger step"
        raise BadInput(
            f"{output.name} shows no clear response to {' or '.join(u.name for u in inputs)}: {cause}"
        )
    if suspect.any():
        own.append(_spikes_left_out(output.only(suspect)))
    warnings += (f"{output.name}: {text}" for text in [*own, *doubts.of_fit(data, fit)])
    for i, (u, path) in enumerate(zip(inputs, fit.paths, strict=True)):
        found = doubts.of_path(data, i, path, spread[i] if spread else None)
        warnings += (f"{u.name} to {output.name}: {text}" for text in found)
    return Model(
        inputs, output._replace(t=data.t, v=data.y), output.only(suspect), fit, spread, rivals, warnings
    )


def _search(data: Data, kind: str, warnings: list[str]) -> tuple[Fit, dict[str, float]]:
    fits = candidates(data, _baseline(data)[1])
    best = simplest(data, fits)
    fit = fits.get(kind, best)
    if better(data, best, fit, 0.5):
        warnings.append(f"--model {best.form.kind} fits far better, with an RMSE of {best.rmse:.3g}")
    if kind == "auto" and fit.form.integrating:
        warnings.append("never levels off: it is integrating, or the record is too short to show its lag")
    return fit, {name: rival.rmse for name, rival in fits.items()}


def _baseline(data: Data) -> tuple[Data, bool, list[str]]:
    """The record without any long wandering before the test, and whether it drifts just before it."""
    watched = max(map(data.watched, data.inputs))
    start = data.t[-1] - watched
    before = data.t < start
    if before.sum() < 8:
        return data, False, []
    parts = np.array_split(data.y[before], 4)
    chance = 6 * scatter(data.y) / np.sqrt(len(parts[-1]))
    drifting = bool(np.ptp([part.mean() for part in parts]) > max(chance, 0.003 * np.ptp(data.y)))
    kept = data.t >= min(start - watched / 4, data.t[before][-8])
    if drifting and start - data.t[0] > watched / 2 and not kept.all():
        data = data._replace(t=data.t[kept], y=data.y[kept])
        note = f"drifts before the first move: the record before {doubts.about(data.t[0])} was left out"
        return data, _baseline(data)[1], [note]
    return data, drifting, []


def _without_spikes(u: Signal, bad_times: np.ndarray, warnings: list[str]) -> Signal:
    """A short pulse may be a real move, so only one far beyond all the others, or in a bad row, is a spike."""
    if len(u.v) < 5 * WINDOW or not (travel := float(np.ptp(usual := smooth(u.v)))):
        return u
    apart = np.abs(u.v - usual)
    wild = (apart > 2 * travel) & (travel > 10 * scatter(u.v))
    wild[0] &= u.t[0] != u.t[1]
    wild |= (
        np.isin(u.t, bad_times) & (apart > 0) & ((u.v < usual.min() - travel) | (u.v > usual.max() + travel))
    )
    if wild.any():
        warnings.append(f"{u.name}: {_spikes_left_out(u.only(wild))}")
    return u.only(~wild)


def _spikes_left_out(found: Signal) -> str:
    count, times = len(found.t), ", ".join(map(doubts.about, found.t[:5]))
    return f"left out {count} spike{'s' * (count > 1)}, at {times}{' and later' * (count > 5)}"
