"""The controller file."""

import textwrap
from collections.abc import Iterator, Mapping

from dcsblocks.design.figures import Time, spelled
from dcsblocks.design.law import Point
from dcsblocks.design.search import Design
from dcsblocks.design.tags import Tags
from dcsblocks.design.task import Factors
from dcsblocks.files.plant import Plant
from dcsblocks.files.registers import Datatype, Order

MARK = "# Written by dcsblocks design"


def heading(*paragraphs: str) -> str:
    """The first lines of a file. The first paragraph completes MARK, by which a later design knows the file."""
    texts = ("".join(filter(str.isprintable, text)) for text in (MARK[2:] + paragraphs[0], *paragraphs[1:]))
    return "".join(f"# {line}\n" for text in texts for line in textwrap.wrap(text, 108))


def origin(design: Design) -> str:
    """A sentence on where the settings come from."""
    box = design.strategy.task.box
    if not design.searched:
        return f"The settings follow {design.strategy.procedure}."
    return "The settings come from a search for the least " + (
        f"worst IAE, with {varied(box)}." if box else "IAE."
    )


def varied(box: Factors) -> str:
    parts = [f"{name} 1/{factor:g} to {factor:g}" for name, factor in box._asdict().items() if factor > 1]
    return f"{', '.join(parts)} times the model's" if parts else "no variation"


def points_of(design: Design) -> dict[str, Point]:
    """Transmitters, loops, decouplers and valves, in that order."""
    strategy, task = design.strategy, design.strategy.task
    plant, tags = task.plant, Tags(task.outputs)
    meters = {name: tags.new(name, "_AI") for name in strategy.measured}
    blocks = strategy.blocks(design.settings, tags, {name: f"{tag}.PV" for name, tag in meters.items()})
    points = {tag: _transmitter(plant, name) for name, tag in meters.items()}
    for tag, loop, (output, inputs) in zip(tags.loops, blocks.loops, task.pairs.items(), strict=True):
        moved = " and ".join(name for name in inputs if name in blocks.drives)
        first = {"type": loop["type"], "ptdesc": f"{output}, by {moved}", "pv": loop["pv"]}
        points[tag] = {**first, "mode": "AUTO", "sp": plant.outputs[output].value, **loop}
    valves = {
        tags.new(name, "_AO"): _valve(plant, name) | {"op": wire} for name, wire in blocks.drives.items()
    }
    return points | blocks.others | valves


def _channel(kind: str, plant: Plant, name: str) -> Point:
    signal = plant.signals[name]
    point: Point = {"type": kind, "ptdesc": name, "device": "plant", "address": str(plant.registers[name])}
    if signal.datatype != Datatype.FLOAT32:
        point["datatype"] = signal.datatype.name.lower()
    if signal.order != Order.ABCD:
        point["order"] = signal.order.name
    if signal.rawlo is not None:
        point |= {"rawlo": signal.rawlo, "rawhi": signal.rawhi}
    return point


def _transmitter(plant: Plant, name: str) -> Point:
    signal = plant.outputs[name]
    unit = {"eudesc": signal.unit} if signal.unit else {}
    return {**_channel("AI", plant, name), "pveulo": signal.range[0], "pveuhi": signal.range[1], **unit}


def _valve(plant: Plant, name: str) -> Point:
    point, (low, high) = _channel("AO", plant, name), plant.inputs[name].range
    return point if "rawlo" in point or (low, high) == (0, 100) else point | {"rawlo": low, "rawhi": high}


def controller_text(design: Design, points: Mapping[str, Point], name: str) -> str:
    strategy, loops = design.strategy, Tags(design.strategy.task.outputs).loops
    lines = [
        "format: 1",
        f"name: {spelled(name)}",
        f"scan: {Time(strategy.task.scan)}",
        'opcua: {listen: "127.0.0.1:4840", anonymous: operator}',
        "devices:",
        '  plant: {driver: modbus, address: "127.0.0.1:5020"}',
        "",
        "points:",
    ]
    for tag, point in points.items():
        lines += _at_length(tag, point) if tag in loops else [f"  {spelled(tag)}: {spelled(point)}"]
    about = f": {strategy.title}. {origin(design)} report.html has the evidence."
    advice = "It starts in AUTO: check SP and the limits before you connect a real device."
    return heading(about, advice, "Try: plantsim test step.test.yaml") + "\n".join(lines) + "\n"


def _at_length(tag: str, point: Point) -> Iterator[str]:
    yield f"  {spelled(tag)}:"
    for key, value in point.items():
        if isinstance(value, list):
            yield f"    {key}:   # while the other loop is in MAN"
            for case in value:
                yield from (f"      {' ' if n else '-'} - {spelled(path)}" for n, path in enumerate(case))
        else:
            yield f"    {key}: {spelled(value)}"
