"""Step tests with known answers, from the closed form of each step response."""

import json

import numpy as np
from click.testing import CliRunner

from dcsblocks.cli import main

T = np.arange(0, 1300, 5.0)
MOVES = ((100, 10), (700, -15))


def first_order(gain=0.8, lag=120):
    return lambda t: gain * (1 - np.exp(-t / lag))


def held(t=T, moves=MOVES):
    return 40.0 + sum(size * (t >= at) for at, size in moves)


def answer(step=None, t=T, moves=MOVES, delay=30, noise=0.05, seed=1):
    step = step or first_order()
    clean = 65 + sum(size * step(np.maximum(t - at - delay, 0)) for at, size in moves)
    return clean + np.random.default_rng(seed).normal(0, noise, len(t))


def write(folder, **columns):
    path = folder / "log.csv"
    np.savetxt(
        path, np.column_stack(list(columns.values())), "%.9g", ",", header=",".join(columns), comments=""
    )
    return path


def invoke(path, *options):
    return CliRunner().invoke(main, ["identify", str(path), *map(str, options)], catch_exceptions=False)


def fitted(path, *options):
    result = invoke(path, "--json", *options)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def refused(path, *options):
    result = invoke(path, *options)
    assert result.exit_code == 2, result.output
    return result.stderr


def warned(result, words):
    return any(words in warning for warning in result["warnings"])
