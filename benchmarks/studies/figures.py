"""A measured figure, and what it is held against."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from dcsblocks.report.plot import Panel


class Figure(NamedTuple):
    name: str
    measured: str
    reference: str = ""  # with its tolerance; empty if the figure is only reported
    passed: bool = True
    published: str = ""


class Study(NamedTuple):
    """One section of the page."""

    title: str
    method: str
    figures: Sequence[Figure]
    findings: str
    panels: Sequence[Panel] = ()
    xlabel: str = "Time (min)"


def near(name: str, value: float, target: float, share: float = 0.03, published: str = "") -> Figure:
    passed = abs(value - target) <= share * abs(target)
    return Figure(
        name,
        f"{value:.5g}" if share < 0.01 else f"{value:.4g}",
        f"{target:g} ± {100 * share:g}%",
        passed,
        published,
    )


def between(name: str, value: float, low: float, high: float, published: str = "") -> Figure:
    reference = f"at most {high:.4g}" if low == -math.inf else f"{low:.4g} to {high:.4g}"
    return Figure(name, f"{value:.4g}", reference, low <= value <= high, published)


def at_most(name: str, value: float, limit: float, published: str = "") -> Figure:
    return between(name, value, -math.inf, limit, published)


def same(name: str, value: object, expected: object, published: str = "") -> Figure:
    return Figure(name, str(value), str(expected), value == expected, published)


def reported(name: str, value: float, published: str = "") -> Figure:
    return Figure(name, f"{value:.4g}", published=published)
