"""Likely mistakes that show only in the whole graph of wires."""

from collections import defaultdict
from collections.abc import Iterator

from dcsblocks.blocks.channel import Channel
from dcsblocks.blocks.feedback import Feedback
from dcsblocks.blocks.regulatory import Regulatory
from dcsblocks.engine.image import Image, Layout, Point
from dcsblocks.files.values import format_duration

Remark = tuple[str, str, str]  # a tag, a parameter, and what is the matter


def likely_mistakes(image: Image) -> Iterator[Remark]:
    layout = image.layout
    yield from _unused(layout)
    yield from _unattached(layout)
    yield from _slow_secondaries(image)
    yield from _shared_measurements(image)


def _of_kind(layout: Layout, base: type) -> Iterator[Point]:
    return (point for point in layout.points.values() if issubclass(layout.kind(point), base))


def _unused(layout: Layout) -> Iterator[Remark]:
    read = {wire for point in layout.points.values() for wire in point.wires.values()}
    for point in _of_kind(layout, Regulatory):
        kind = layout.kind(point)
        outputs = (name for name in kind.parameters if name.rstrip("0123456789") == "op")
        if not issubclass(kind, Channel) and not any(f"{point.tag}.{op.upper()}" in read for op in outputs):
            yield point.tag, "op", "is unused: no output channel or other point reads it"


def _unattached(layout: Layout) -> Iterator[Remark]:
    """A file with no devices is taken for a study, in which no channel has one."""
    attached = {channel.tag for channel in layout.channels}
    for point in _of_kind(layout, Channel) if layout.settings.devices else ():
        if point.tag not in attached:
            yield point.tag, "device", "is not given, so the channel does not reach the field"


def _integral_time(image: Image, point: Point) -> float:
    """In seconds; zero if there is none, or if a wire sets it."""
    field = image.layout.kind(point).parameters.get("t1")
    return 60 * image.get(point, field) if field and field.code and "t1" not in point.wires else 0.0


def _slow_secondaries(image: Image) -> Iterator[Remark]:
    for source, secondaries in image.layout.secondaries.items():
        primary = image.layout.points[source.partition(".")[0]]
        outer = _integral_time(image, primary)
        for secondary in secondaries:
            if 0 < outer < (inner := _integral_time(image, secondary)):
                times = f"{format_duration(inner)} is longer than the {format_duration(outer)}"
                yield (
                    secondary.tag,
                    "t1",
                    f"{times} of its primary {primary.tag}: a secondary should be the faster",
                )


def _selected(layout: Layout, point: Point) -> bool:
    """Whether its OP passes a selector, which makes it track while another is in charge."""
    waiting, seen = [point], set()
    while waiting and waiting[-1].type_name not in ("SWITCH", "ORSEL"):
        seen.add(tag := waiting.pop().tag)
        waiting += (other for other in layout.secondaries.get(f"{tag}.OP", ()) if other.tag not in seen)
    return bool(waiting)


def _shared_measurements(image: Image) -> Iterator[Remark]:
    """Two integrators on one measurement and one set point have no single resting place."""
    rivals = defaultdict(list)
    for point in _of_kind(image.layout, Feedback):
        block = image.block(point)
        assert isinstance(block, Feedback)
        if _selected(image.layout, point):
            continue
        if "pv" in point.wires and "sp" not in point.wires and block.mode and _integral_time(image, point):
            rivals[point.wires["pv"], block.sp].append(point.tag)
    for (wire, sp), (first, *others) in rivals.items():
        for tag in others:
            yield tag, "pv", f"{first} also holds {wire} at {sp:g}: two integrators will drift apart"
