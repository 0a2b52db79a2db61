from pathlib import Path

import click

from dcsblocks.engine.build import Program, build
from dcsblocks.engine.config import collector_paused, read_config
from dcsblocks.engine.image import Image
from dcsblocks.engine.mistakes import likely_mistakes
from dcsblocks.files.errors import Problem
from dcsblocks.files.sources import Sources
from dcsblocks.files.values import format_duration


def _mistakes(program: Program, sources: Sources) -> list[Problem]:
    remarks = list(likely_mistakes(Image(program.layout, program.memory)))
    # A program keeps no line numbers, so the texts are parsed again if any are needed.
    points = read_config(sources, []).points if remarks else {}
    return [points[tag].problem(name, cause) for tag, name, cause in remarks]


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
def check(file: Path) -> None:
    """Validate a controller file, and print its execution order and warnings."""
    sources = Sources(file)
    with collector_paused():
        program = build(sources)
    scan = program.layout.settings.scan
    points = list(program.layout.points.values())[1:]
    width = max(len(point.tag) for point in points)
    lines = ["Execution order:"]
    for number, point in enumerate(points, 1):
        period = f"every {format_duration(point.period * scan)}" if point.period > 1 else ""
        notes = "  ".join(filter(None, (period, point.texts.get("ptdesc"))))
        lines.append(f"{number:5}  {point.tag:{width}}  {point.type_name:8}  {notes}".rstrip())
    if program.delayed:
        lines += ["Wires that close a cycle, and so read the last scan's value:"]
        lines += (f"       {wire}" for wire in program.delayed)
    lines += (f"warning: {warning}" for warning in sorted([*program.warnings, *_mistakes(program, sources)]))
    lines.append(
        f"{file} is valid: {len(points)} point{'s' * (len(points) != 1)}, scan {format_duration(scan)}"
    )
    click.echo("\n".join(lines))
