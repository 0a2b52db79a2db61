import json
from pathlib import Path
from typing import Any

import click

from dcsblocks.cli.support import DURATION, parsed_by
from dcsblocks.files.errors import BadInput
from dcsblocks.files.values import format_duration, parse_duration, parse_number


def _range(text: str) -> tuple[str, tuple[float, float]]:
    name, _, ends = text.rpartition("=")
    if not name or ends.count(",") != 1:
        raise ValueError(f"{text} is not COL=LOW,HIGH, such as PV=0,200")
    low, high = map(parse_number, ends.split(","))
    if not -1e30 < low < high < 1e30:
        raise ValueError(f"{text} needs a low end below its high end, both within ±1e30")
    return name, (low, high)


def _interval(text: str) -> float:
    if not 1e-6 <= (seconds := parse_duration(text)) <= 1e8:
        raise ValueError(f"{text} should be from 0.001ms to 1000d")
    return seconds


def _unit(text: str) -> float:
    try:
        return _interval(text if text[:1].isdigit() else "1" + text)
    except ValueError:
        raise ValueError(f"{text} is not a unit of time: write ms, s, min, h or d") from None


def _one_of(*choices: str) -> click.Choice[str]:
    return click.Choice(choices, case_sensitive=False)


_FILE = click.Path(path_type=Path, dir_okay=False)


@click.command()
@click.argument("data", type=click.Path(path_type=Path))
@click.option("--time", metavar="COL", help="The time column, by heading or number.")
@click.option("--input", "inputs", metavar="COL", multiple=True, help="What was moved; may be repeated.")
@click.option("--output", "outputs", metavar="COL", multiple=True, help="What answered; may be repeated.")
@click.option("--time-unit", type=parsed_by("unit", _unit), help="Of a time column of plain numbers.")
@click.option(
    "--period", type=parsed_by("duration", _interval), help="Time between rows, if they have no times."
)
@click.option("--decimal", type=_one_of("point", "comma"), help="The decimal mark, if it is in doubt.")
@click.option("--dates", type=_one_of("dmy", "mdy", "ymd"), help="The order of dates, if it is in doubt.")
@click.option("--sheet", metavar="NAME", help="The sheet of a workbook.")
@click.option(
    "--from", "start", type=DURATION, default="0", help="Start of the window, from the log's start."
)
@click.option("--to", "end", type=DURATION, help="End of the window, from the log's start.")
@click.option("--model", "kind", type=_one_of("auto", "fopdt", "sopdt", "integrating"), default="auto")
@click.option("--method", type=_one_of("least-squares", "two-point", "multirate"), default="least-squares")
@click.option("--secondary", metavar="COL", help="For multirate: the fast, undelayed measurement.")
@click.option("--delay", type=DURATION, help="For multirate: the output's dead time.")
@click.option(
    "--range", "spans", type=parsed_by("col=low,high", _range), multiple=True, help="An instrument's range."
)
@click.option("--out", type=_FILE, help="Write a plant file.")
@click.option("--report", type=_FILE, help="Write an HTML page with the data against the model.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def identify(
    data: Path,
    inputs: tuple[str, ...],
    outputs: tuple[str, ...],
    end: float | None,
    kind: str,
    method: str,
    secondary: str | None,
    delay: float | None,
    spans: tuple[tuple[str, tuple[float, float]], ...],
    out: Path | None,
    report: Path | None,
    as_json: bool,
    **layout: Any,
) -> None:
    """Fit a process model to a logged test: CSV, text or xlsx."""
    # Imported here so that `dcsblocks --help` does not wait for scipy.
    from dcsblocks.report.page import Section, Table, page
    from dcsblocks.tuning.identify import estimator, model, plantfile, present
    from dcsblocks.tuning.identify.doubts import CLOSED_LOOP
    from dcsblocks.tuning.records.log import Layout, Log
    from dcsblocks.tuning.records.roles import choose

    multirate, two_point = method == "multirate", method == "two-point"
    written = [path.resolve() for path in (data, out, report) if path]
    for wrong, cause in (
        (end is not None and end <= layout["start"], "--to must be later than --from"),
        (len(set(written)) < len(written), "the log, --out and --report must be different files"),
        (multirate and delay is None, "--method multirate needs --delay, the output's dead time"),
        (
            multirate and (out or kind != "auto" or len(outputs) > 1),
            "multirate takes one output, no --out or --model",
        ),
        (
            not multirate and (secondary or delay is not None),
            "--secondary and --delay need --method multirate",
        ),
        (two_point and kind not in ("auto", "fopdt"), "the two-point method gives only --model fopdt"),
        ((multirate or two_point) and len(inputs) > 1, f"--method {method} takes one input"),
        (secondary and not outputs, "--secondary needs --output"),
    ):
        if wrong:
            raise BadInput(cause)
    log = Log(data, Layout(**layout, end=float("inf") if end is None else end))
    test = choose(log, inputs, outputs + ((secondary,) if secondary else ()))
    ranges = {log.signal(log.index(name)).name: ends for name, ends in spans}
    notes, warnings = list(dict.fromkeys(log.notes)), test.warnings
    del log  # its text is most of the memory in use
    if test.controlled:
        warnings.append(f"the log shows a controller at work, and {CLOSED_LOOP}")
    title = f"Model from {data.name}"
    if multirate:
        y2 = test.outputs[1] if secondary else None
        found = estimator.block_settings(test.inputs[0], y2, test.outputs[0], delay or 0, ranges)
        warnings += found.warnings
        result: dict[str, Any] = {"model": "multirate", **found.values}
        rows = [
            (name, format_duration(value) if name in ("period", "delay") else f"{value:.10g}")
            for name, value in found.values.items()
        ]
        lines = ["Estimator for MRSMITH:", *(f"  {name}: {value}" for name, value in rows)]
        if report:
            picture = present.comparison(
                test.inputs + test.outputs[1:], found.output, found.fitted, found.fitted[:0]
            )
            _write(
                report,
                page(title, [Section("Estimator", [*warnings, Table(("Setting", "Value"), rows), picture])]),
            )
    else:
        models = [model.identify(test.inputs, y, kind, two_point) for y in test.outputs]
        warnings = list(dict.fromkeys(warnings + [warning for each in models for warning in each.warnings]))
        result, lines = present.as_json(models), present.as_text(models)
        if out:
            _write(out, plantfile.plant_text(models, ranges, warnings))
            lines.append(f"Wrote {out}. Check that its ranges are those of the instruments.")
        if report:
            _write(report, present.as_page(title, models, notes, warnings))
    if as_json:
        click.echo(json.dumps(result | {"warnings": warnings, "notes": notes}))
    else:
        click.echo("\n".join([*notes, *lines, *(f"warning: {warning}" for warning in warnings)]))


def _write(path: Path, text: str) -> None:
    try:
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise BadInput(f"{path}: cannot be written: {error.strerror}") from None
