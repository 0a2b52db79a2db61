"""Results for other programs: CSV and JUnit XML."""

import csv
import re
from collections.abc import Sequence
from pathlib import Path
from xml.etree import ElementTree

from plantsim.rig.result import Result, case_name
from plantsim.rig.signals import TRUTHS, Signal

ROWS_AT_A_TIME = 10_000
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write_csv(result: Result, path: Path) -> None:
    """Numbers read back exactly. A mode is its name, a flag 0 or 1, and a bad value `nan`."""
    signals = {signal.name: signal for signal in result.trace.signals}
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["time", *result.recorded])
        for first in range(0, len(result.time), ROWS_AT_A_TIME):
            rows = slice(first, first + ROWS_AT_A_TIME)
            columns = [_cells(signals[name], result[name][rows].tolist()) for name in result.recorded]
            writer.writerows(zip(_cells(Signal("time"), result.time[rows].tolist()), *columns, strict=True))


def _cells(signal: Signal, values: list[float]) -> list[str]:
    names: dict[float, str] = {}
    if signal.states and signal.states != TRUTHS:
        # Another maker's server names its own states, and a spreadsheet must not take one for a formula.
        names = {n: f"'{name}" if not name[:1].isalnum() else name for n, name in signal.states.items()}
    return [names.get(value) or repr(value).removesuffix(".0") for value in values]


def write_junit(runs: Sequence[Sequence[Result]], path: Path) -> None:
    """A suite for each scenario, and a test case for each case of its sweep."""
    root = ElementTree.Element("testsuites", _counts([result for results in runs for result in results]))
    for results in runs:
        file = str(results[0].path)
        suite = ElementTree.SubElement(root, "testsuite", _counts(results), name=file)
        for result in results:
            name = result.path.name + (f"[{case_name(result)}]" if result.parameters else "")
            case = ElementTree.SubElement(
                suite, "testcase", classname=file, name=name, time=f"{result.seconds:.3f}"
            )
            if result.failures:
                failure = ElementTree.SubElement(case, "failure", message=str(result.failures[0]))
                failure.text = "\n".join(map(str, result.failures))
    ElementTree.indent(root)
    text = _NOT_XML.sub("?", ElementTree.tostring(root, "unicode"))
    path.write_text(f'<?xml version="1.0" encoding="utf-8"?>\n{text}\n', encoding="utf-8")


def _counts(results: Sequence[Result]) -> dict[str, str]:
    return {
        "tests": str(len(results)),
        "failures": str(sum(not result.passed for result in results)),
        "errors": "0",
        "time": f"{sum(result.seconds for result in results):.3f}",
    }
