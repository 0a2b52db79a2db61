"""The fault campaign: `python -m benchmarks.faults`. It ends with status 1 if a write is lost or a valve bumps."""

import argparse
import asyncio
import logging
import os
import random
import signal
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Awaitable, Callable
from functools import partial
from pathlib import Path

from benchmarks.campaign.client import Operator
from benchmarks.campaign.rig import Rig
from tests.support import alive, worker

Fault = Callable[[Operator, random.Random], Awaitable[None]]


async def signal_worker(role: str, how: int, operator: Operator, chance: random.Random) -> None:
    rig = operator.rig
    await rig.until(lambda: worker(rig.controller, role), f"a {role} process")
    os.kill(pid := worker(rig.controller, role), how)
    await rig.until(lambda: not alive(pid), f"the end of the {role} process")


async def kill_supervisor(operator: Operator, chance: random.Random, *, workers_too: bool = False) -> None:
    await operator.rig.end(workers_too=workers_too)
    operator.rig.start()


async def hang_supervisor(operator: Operator, chance: random.Random) -> None:
    """It either wakes, or is killed as a watchdog would."""
    operator.rig.controller.send_signal(signal.SIGSTOP)
    await asyncio.sleep(chance.uniform(0.5, 4))
    if chance.random() < 0.5:
        operator.rig.controller.send_signal(signal.SIGCONT)
    else:
        await kill_supervisor(operator, chance)


async def cut_link(operator: Operator, chance: random.Random) -> None:
    await operator.rig.set_link(chance.choice(["down", "silent", "exceptions"]))
    await asyncio.sleep(chance.uniform(0.05, 3))
    await operator.rig.set_link("up")


async def fill_disk(operator: Operator, chance: random.Random, *, kill: bool = False) -> None:
    """A kill while it is full may lose writes. One just after the alarm has cleared may not."""
    rig = operator.rig
    rig.fill_disk()
    await rig.until(lambda: operator.alarm, "the alarm")
    await asyncio.sleep(chance.uniform(0.5, 3))
    if kill:
        await kill_supervisor(operator, chance)
    await recovery(operator)  # control goes on, and can start, on a full disk
    rig.free_disk()
    await rig.until(lambda: not operator.alarm, "the alarm to clear")
    if not kill:
        await kill_supervisor(operator, chance)


async def damage_checkpoint(operator: Operator, chance: random.Random) -> None:
    rig = operator.rig
    await rig.until((rig.state / "checkpoint").exists, "a checkpoint")
    await rig.end()
    for name in ["checkpoint", "checkpoint.previous"][: chance.choice([1, 1, 2])]:
        if (path := rig.state / name).exists():
            data = bytearray(path.read_bytes())
            place = chance.randrange(len(data))
            flipped = data[:place] + bytes([data[place] ^ 1]) + data[place + 1 :]
            path.write_bytes(chance.choice([flipped, data[:place], bytes(len(data)), b""]))
    rig.start()


FAULTS: dict[str, Fault] = {
    f"{verb} {role}": partial(signal_worker, role, how)
    for verb, how in (("kill", signal.SIGKILL), ("hang", signal.SIGSTOP))
    for role in ("scan", "field", "gateway")
} | {
    "kill supervisor": kill_supervisor,
    "hang supervisor": hang_supervisor,
    "kill all": partial(kill_supervisor, workers_too=True),
    "cut link": cut_link,
    "fill disk": fill_disk,
    "fill disk and kill": partial(fill_disk, kill=True),
    "damage checkpoint": damage_checkpoint,
}


async def recovery(operator: Operator) -> None:
    """Until control runs, the plant hears of it, writes are accepted, and each OP has arrived or is lost."""

    def progress() -> tuple[int, int, int]:
        return operator.controlled // 5, operator.valves.values // 20, operator.counts["acknowledged"] // 5

    until, first = operator.rig.until, progress()
    await until(lambda: all(now > then + 1 for now, then in zip(progress(), first, strict=True)), "control")
    for name in operator.undelivered():
        await until(lambda name=name: name not in operator.undelivered(), name)


async def endure(rig: Rig, faults: list[tuple[str, Fault]], seed: int, *, tmpfs: bool = True) -> Operator:
    operator, chance = Operator(rig, random.Random(f"operator {seed}")), random.Random(seed)
    async with rig.running(tmpfs=tmpfs), asyncio.TaskGroup() as tasks:
        writing = tasks.create_task(operator.run())
        await recovery(operator)
        for name, fault in faults:
            await asyncio.sleep(chance.uniform(0, 1))
            began = time.monotonic()
            await fault(operator, chance)
            await recovery(operator)
            operator.counts["faults"] += 1
            print(
                f"{rig.folder.name} at {began:.2f}: {name}, {time.monotonic() - began:.1f} s;",
                f"so far lost {operator.lost}, bumps {operator.valves.bumps}",
                flush=True,
            )
        writing.cancel()
    return operator


async def campaign(folder: Path, count: int, rigs: int, seed: int) -> list[Operator]:
    """Every kind of fault in turn, shuffled and dealt out to rigs that run side by side."""
    deck = (list(FAULTS.items()) * count)[:count]
    random.Random(seed).shuffle(deck)
    sites = [Rig(folder / f"rig{n}") for n in range(rigs)]
    for rig in sites[1::2]:
        rig.add_station()
    async with asyncio.TaskGroup() as tasks:
        runs = [tasks.create_task(endure(rig, deck[n::rigs], 1000 * seed + n)) for n, rig in enumerate(sites)]
    return [run.result() for run in runs]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=200)
    parser.add_argument("--rigs", type=int, default=4)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the rigs are taken down
    logging.getLogger("asyncua").setLevel(logging.CRITICAL)  # lost connections are the point
    folder = Path(tempfile.mkdtemp(prefix="dcsblocks-faults-"))
    print(f"logs and the plant's records are in {folder}")
    # Rigs that all compiled at once would starve each other.
    (first := Rig(folder / "compiling")).add_station()
    asyncio.run(endure(first, [], options.seed))
    operators = asyncio.run(campaign(folder, options.faults, options.rigs, options.seed))
    lost = [f"{o.rig.folder.name}: {line}" for o in operators for line in o.lost]
    bumps = [f"{o.rig.folder.name}: {line}" for o in operators for line in o.valves.bumps]
    figures = {
        **sum((o.counts for o in operators), Counter[str]()),
        "full disk": "tmpfs" if operators[0].rig.mounted else "file size limit",
        "values written to the plant": sum(o.valves.values for o in operators),
        "largest step not asked for": f"{max(o.valves.largest for o in operators):.3f}%",
        "acknowledged writes lost": len(lost),
        "bumps": len(bumps),
    }
    print(*lost, *bumps, *(f"{name}: {figure}" for name, figure in figures.items()), sep="\n")
    return int(bool(lost or bumps))


if __name__ == "__main__":
    sys.exit(main())
