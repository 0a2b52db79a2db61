"""At a start: which configuration to run, and the state to give it."""

import contextlib
import logging
import math
import time
from pathlib import Path

from dcsblocks.engine.build import Program, build
from dcsblocks.engine.carry import Carry, Mending
from dcsblocks.engine.image import Image, UnknownName
from dcsblocks.engine.restart import resume
from dcsblocks.engine.values import convert
from dcsblocks.files.bundle import Bundle
from dcsblocks.files.sources import Sources
from dcsblocks.runtime.store.changes import BEHIND, Stored, read_changes
from dcsblocks.runtime.store.checkpoint import read_checkpoint
from dcsblocks.runtime.store.loaded import History, read_history

log = logging.getLogger(__name__)


def choose(
    file: Path, program: Program, bundle: Bundle, state: Path, damage: list[str], notes: list[str]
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
    edited = History(bundle.digest(), history.bundles if history else []).then(bundle)
    if history and (latest := history.bundles[-1]).digest() not in (history.file, edited.file):
        replaced = f"{latest.main} as loaded online, which `dcsblocks load --rollback` restores"
        notes.append(f"{file.name} has been edited, so it replaces {replaced}")
        with contextlib.suppress(OSError):  # or it is said again at the next start
            edited.write(state)
    return program, edited


def stands(change: Stored, base: Image) -> bool:
    """Whether a stored write still applies: its parameter is there, with the same value in the file."""
    try:
        point, field = base.layout.locate(change.name)
    except UnknownName:
        return False
    wired = field.name in point.wires and not (field.param and field.param.into)
    return bool(field.code) and not wired and repr(float(base.get(point, field))) == repr(change.file_value)


def recover(state: Path, base: Image, image: Image, damage: list[str]) -> list[Stored]:
    """Bring a new image up to date from the last good checkpoint and the writes since. Returns those that stand."""
    checkpoint, written = read_checkpoint(state, damage), read_changes(state, damage)
    changes = sorted({change.name: change for change in written if stands(change, base)}.values())
    if not checkpoint and not written:
        return []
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
    outage = min([alive, *(change.moment.age() for change in written)])
    image.system.stopped_at = time.monotonic() - outage
    resume(image, warm=True, fresh=fresh)
    # If later writes are missing, the field may be where the operator has since put it.
    return [change.not_to_repeat() for change in changes] if (state / BEHIND).exists() else changes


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
