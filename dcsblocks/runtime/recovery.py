"""At a start: which configuration to run, and the state to give it."""

import logging
import math
from pathlib import Path
from typing import NamedTuple

from dcsblocks.engine.build import Program, build
from dcsblocks.engine.carry import Carry, Mending
from dcsblocks.engine.image import Image, UnknownName
from dcsblocks.engine.restart import resume
from dcsblocks.engine.values import convert
from dcsblocks.files.bundle import Bundle
from dcsblocks.files.sources import Sources
from dcsblocks.files.values import format_duration
from dcsblocks.runtime.store.changes import Stored, read_changes
from dcsblocks.runtime.store.checkpoint import read_checkpoint
from dcsblocks.runtime.store.loaded import History, read_history

log = logging.getLogger(__name__)


def choose(
    file: Path, program: Program, bundle: Bundle, state: Path, damage: list[str]
) -> tuple[Program, History]:
    """The configuration last loaded online, unless the file has been edited since."""
    history = read_history(state, damage)
    if history and history.file == bundle.digest():
        if (latest := history.bundles[-1]).digest() != history.file:
            log.warning(
                "running %s as it was loaded online, not %s: edit that file to use it", latest.main, file
            )
            program = build(Sources(file.with_name(latest.main), latest.texts))
        return program, history
    return program, History(bundle.digest(), history.bundles if history else []).then(bundle)


def stands(change: Stored, base: Image) -> bool:
    """Whether a stored write still applies: its parameter is there, with the same value in the file."""
    try:
        point, field = base.layout.locate(change.name)
    except UnknownName:
        return False
    wired = field.name in point.wires and not (field.param and field.param.into)
    return bool(field.code) and not wired and repr(float(base.get(point, field))) == repr(change.file_value)


class Recovered(NamedTuple):
    changes: list[Stored]
    unsure: float  # a write about this many seconds old, or newer, may not have reached the field
    summary: str


def recover(state: Path, base: Image, image: Image, damage: list[str]) -> Recovered:
    """Bring a new image up to date from the last good checkpoint and the writes since."""
    checkpoint, written = read_checkpoint(state, damage), read_changes(state, damage)
    changes = sorted({change.name: change for change in written if stands(change, base)}.values())
    if not checkpoint and not written:
        return Recovered([], math.inf, "cold start")
    fresh = frozenset(image.layout.points)
    if checkpoint:
        carry = Carry(checkpoint.manifest, checkpoint.base, base)
        carry.apply(checkpoint.live, image)
        fresh = frozenset(carry.fresh)
        for part in image.block(image.layout.points["SYSTEM"]).extent():
            image.memory[part] = base.memory[part]
    held = checkpoint.writes if checkpoint else 0
    replayed = [change for change in changes if change.number > held]
    for change in replayed:
        _replay(image, change)
    # Only once all are in: two limits may have been moved past each other's old values.
    for point in {
        point.tag: point for point, _ in map(image.layout.locate, (c.name for c in replayed))
    }.values():
        if any(image.block(point).problems()):
            log.warning("the file now contradicts the stored settings of %s, and so replaces them", point.tag)
            Mending.of(base.block(point)).mend(
                image.block(point), point.period * image.layout.settings.scan / 60
            )
    image.system.writes = max([held, *(change.number for change in written)])
    alive = checkpoint.moment.age() if checkpoint else math.inf
    outage = min([alive, *(change.moment.age() for change in written[-1:])])
    warm = outage <= image.layout.settings.restart.warm
    resume(image, warm=warm, fresh=fresh)
    how_long = format_duration(round(outage)) if math.isfinite(outage) else "an unknown time"
    unsure = -math.inf if checkpoint and checkpoint.clean and not replayed else alive
    return Recovered(
        changes, unsure, f"warm start after {how_long}" if warm else f"loops are in MAN after {how_long}"
    )


def _replay(image: Image, change: Stored) -> None:
    """It was accepted in its time, so the rules are not asked again."""
    point, field = image.layout.locate(change.name)
    before = image.get(point, field)
    try:
        field.set(image.memory, point.offset, convert(field, change.value))
    except ValueError as error:
        log.warning("the stored write to %s is dropped: %s", change.name, error)
        return
    image.block(point).written(field.name, before)
