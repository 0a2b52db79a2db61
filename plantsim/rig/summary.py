"""Results for the terminal."""

from collections.abc import Sequence

from plantsim.rig.result import Result, case_name, moment, severity


def headline(results: Sequence[Result]) -> str:
    worst = max(results, key=severity)
    if len(results) > 1:
        return f"{sum(result.passed for result in results)} of {len(results)} cases passed"
    met = len(worst.outcomes) - len(worst.failures)
    return f"{met} of {len(worst.outcomes)} expectations met in {moment(worst.time[-1])}"


def worst_case(results: Sequence[Result]) -> list[str]:
    worst = max(results, key=severity)
    return [f"worst case: {case_name(worst)}"] if worst.parameters else []


def failure_lines(results: Sequence[Result]) -> list[str]:
    """The worst case's failures, earliest first, since the first is the nearest to the cause."""
    worst = max(results, key=severity)
    failures = sorted(worst.failures, key=lambda found: found.time if found.time >= 0 else found.window[1])
    return [*worst_case(results), *map(str, failures)] if failures else []
