"""The design of a decoupled predictor for a plant with more inputs than outputs (Rao and Chidambaram, 2006).

A pairing lists, for each output, the numbers of the inputs that control it.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from dcsblocks.tuning.linear import Array, Matrix, Path, Refused, Term
from dcsblocks.tuning.pid import Pid

Pairing = Sequence[Sequence[int]]


class PathController(NamedTuple):
    """A PI, and the lead and lag through which it sees the output."""

    pi: Pid
    lead: float = 0.0
    lag: float = 0.0


def relative_gains(plant: Matrix) -> Array:
    """K ∘ pinv(K)ᵀ"""
    if not all(path.settles for row in plant.rows for path in row):
        raise Refused("decoupling needs a plant whose every path is stable and does not integrate")
    if np.linalg.matrix_rank(gains := plant.gains) < len(gains):
        raise Refused("the inputs cannot move the outputs independently")
    relative: Array = gains * np.linalg.pinv(gains).T
    return relative


def block_relative_gains(plant: Matrix, pairing: Pairing) -> list[float]:
    relative = relative_gains(plant)
    return [float(relative[output, list(inputs)].sum()) for output, inputs in enumerate(pairing)]


def suggest_pairing(plant: Matrix) -> list[list[int]]:
    """Every output gets one input; each input left over goes where its relative gain is largest."""
    relative = np.where(plant.gains != 0, relative_gains(plant), -1e30)
    owners = relative.argmax(axis=0)
    outputs, inputs = linear_sum_assignment(relative.max(axis=0) - relative)
    owners[inputs] = outputs
    owners[~plant.gains.any(axis=0)] = -1
    return [np.flatnonzero(owners == output).tolist() for output in range(len(relative))]


def decouplers(plant: Matrix, pairing: Pairing, delay_inputs: bool = False) -> Matrix:
    """D in u = D·v. Each output's quickest paired input cancels what the other outputs' inputs do to it.

    An entry that would need a time advance drops it or, with `delay_inputs`, delays its whole column.
    With more than two outputs the cancelling moves themselves interact, so decoupling is only partial.
    """
    paired, count = [j for inputs in pairing for j in inputs], len(plant.rows[0])
    if len(pairing) != len(plant.rows) or not all(pairing) or len(set(paired)) != len(paired):
        raise Refused("every output needs at least one input, and no input may serve two outputs")
    entries = {(j, j): Path((Term(1.0),)) for j in range(count)}
    for row, inputs in zip(plant.rows, pairing, strict=True):
        for j in (j for j in paired if j not in inputs and row[j].terms):
            usable = [i for i in inputs if _divides(row[i], row[j])]
            if not usable:
                raise Refused(
                    f"no paired input can cancel input {j + 1}: that needs a path of one element, "
                    "with no inverse response and no more lags than the path it cancels"
                )
            i = min(usable, key=lambda i: row[i].delay)
            entries[i, j] = Path.of(Term(-1.0) * term / row[i].terms[0] for term in row[j].terms)
    shifts = [-min(path.delay for (_, at), path in entries.items() if at == j) for j in range(count)]
    return Matrix.of(
        [
            Path.of(
                replace(term, delay=max(term.delay + shifts[j] * delay_inputs, 0.0))
                for term in entries.get((i, j), Path()).terms
            )
            for j in range(count)
        ]
        for i in range(count)
    )


def _divides(divisor: Path, path: Path) -> bool:
    if len(divisor.terms) != 1:
        return False
    ratios = [term / divisor.terms[0] for term in path.terms]
    return all(not r.unstable and not r.integrators and len(r.leads) <= len(r.lags) for r in ratios)


def decoupled_paths(plant: Matrix, decoupler: Matrix, pairing: Pairing) -> dict[int, Path]:
    """From each paired input's v to its own output. `reduce.simplest` makes a model of each."""
    product = plant @ decoupler
    return {j: product.rows[output][j] for output, inputs in enumerate(pairing) for j in inputs}


def without_predictor(model: Term) -> PathController:
    """SIMC for one lag, and Chien's rules for two lags with or without a zero."""
    gain, theta, (tau1, tau2, zero) = model.gain, model.delay, _shape(model)
    if zero < 0 and tau2:
        p = -zero
        tc = 0.1 * tau2 + 0.5 * math.sqrt(4 * p * theta + 0.4 * tau2 * (p + theta) + 0.04 * tau2**2)
        return PathController(Pid(tau1 / (gain * (2 * tc + theta + p)), tau1), tau2, 0.1 * tau2)
    if not theta:
        raise Refused("the rule needs a dead time")
    if tau2:
        return PathController(Pid(tau1 / (gain * (math.sqrt(2) + 1) * theta), tau1), tau2, zero)
    return PathController(Pid(tau1 / (2 * gain * theta), min(tau1, 8 * theta)))


def with_predictor(model: Term, closed: float | None = None) -> PathController:
    """`closed` is the closed-loop time constant: by default θ/2, 2.2·τ2 or τ2/2, by the kind of model."""
    gain, (tau1, tau2, zero) = model.gain, _shape(model)
    if zero:
        tc = closed or (2.2 * tau2 if zero < 0 else tau2 / 2)
        if (scaled := tau1 * (2 * tau2 / tc - 1) / zero) <= 0:
            raise Refused(f"the closed-loop time constant must be {'above' if zero < 0 else 'below'} 2·τ2")
        return PathController(Pid(scaled / gain, tau1))
    if tau2:
        raise Refused("the rule needs one lag, or two lags and a zero")
    if not (tc := closed or model.delay / 2):
        raise Refused("a path with no dead time needs a closed-loop time constant")
    return PathController(Pid(tau1 / (gain * tc), min(tau1, 4 * tc)))


def filter_times(models: dict[int, Term], pairing: Pairing) -> list[float]:
    """The default filter on each output's prediction error: its longest path delay."""
    return [max(models[j].delay for j in inputs) for inputs in pairing]


def _shape(model: Term) -> tuple[float, float, float]:
    if not Path((model,)).settles or not len(model.leads) < len(model.lags) <= 2:
        raise Refused("the rule needs a stable process with one lag, or two lags and at most one zero")
    tau1, tau2, *_ = *sorted(model.lags, reverse=True), 0.0
    return tau1, tau2, sum(model.leads)
