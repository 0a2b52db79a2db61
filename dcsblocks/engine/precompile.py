"""Fills the cache of compiled kernels, on all cores. Run as a module, it compiles every type."""

import gc
import logging
import os
import subprocess
import sys
import threading
from collections.abc import Iterable, Sequence
from contextlib import ExitStack

from dcsblocks.blocks.registry import block_type, type_names
from dcsblocks.engine import compiler
from dcsblocks.engine.kernel import kernel_for

log = logging.getLogger("dcsblocks")

MOST_PROCESSES = 4
_compiled: set[str] = set()


def precompile(names: Sequence[str]) -> None:
    missing = [name for name in names if name not in _compiled and not _in_cache(name)]
    _compiled.update(names)
    if not missing:
        return
    log.info("compiling %s: a few seconds for each, the first time only", ", ".join(missing))
    missing.sort(key=lambda name: -len(block_type(name).fields))
    shares = min(os.cpu_count() or 1, len(missing), MOST_PROCESSES)
    with ExitStack() as stack:
        others = [
            subprocess.Popen(
                [sys.executable, "-P", "-m", "dcsblocks.engine.precompile", *missing[share::shares]],
                stdin=subprocess.PIPE,
                stderr=subprocess.DEVNULL,  # what fails there fails again here, where it is reported
            )
            for share in range(1, shares)
        ]
        for process in others:
            stack.enter_context(process)
        _compile(missing[::shares])
        for process in others:
            process.wait()


def _in_cache(name: str) -> bool:
    if not compiler.COMPILED:
        return True
    return compiler.is_cached(kernel_for(block_type(name)))


def _compile(names: Iterable[str]) -> None:
    collecting = gc.isenabled()
    gc.disable()  # the collector would take a tenth of the time
    try:
        for name in names:
            compiler.kernel(block_type(name))
    finally:
        if collecting:
            gc.enable()


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


if __name__ == "__main__":
    if share := sys.argv[1:]:
        threading.Thread(target=_end_with_parent, daemon=True).start()
        _compile(share)
    else:
        logging.basicConfig(level=logging.INFO, format="%(message)s")
        precompile(type_names())
