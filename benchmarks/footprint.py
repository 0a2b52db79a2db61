"""Start-up time and memory; with a number of minutes, memory over a soak instead."""

import os
import subprocess
import sys
import tempfile
import time

from asyncua.sync import Client
from loops import memory, running, subscribe


def shown(sizes):
    return (
        ", ".join(f"{role} {size:.0f}" for role, size in sizes.items())
        + f"; {sum(sizes.values()):.1f} MB in all"
    )


def start_up():
    began = time.monotonic()
    subprocess.run(
        [sys.executable, "-c", "import asyncio, asyncua, numba; asyncio.run(asyncua.Server().init())"],
        check=True,
    )
    peer = time.monotonic() - began
    print(f"peer, importing numba and starting an empty asyncua server: {peer:.1f} s")
    with tempfile.TemporaryDirectory() as cache:
        for name, count in [("cold", 10), ("cached", 10), ("cached", 1000), ("cached", 10_000)]:
            with running(count, "1s", env=os.environ | {"XDG_CACHE_HOME": cache}) as site:
                time.sleep(6)  # past the first checkpoints
                print(f"{count:,} loops, {name}: {site.start:.1f} s ({site.start / peer:.1f} times)")
                print(f"  {shown(memory(site.process))}")


def soak(minutes):
    """1,000 loops at 100 ms, with 200 values subscribed, five writes a second and a new client every ten."""
    with running(1000, "100ms") as site, Client(site.url, timeout=30) as client:
        counter = subscribe(client, [f"C{n}.OP" for n in range(200)], 1000)
        began, writes = time.monotonic(), 0
        for minute in range(1, minutes + 1):
            while time.monotonic() - began < 60 * minute:
                writes += 1
                client.get_node(f"ns=2;s=C{writes % 200}.SP").write_value(50.0 + writes % 17)
                if writes % 50 == 0:
                    with Client(site.url, timeout=30) as visitor:
                        subscribe(visitor, ["C1.PV", "C2.PV"], 100)
                time.sleep(0.2)
            print(
                f"minute {minute}: {shown(memory(site.process))}; {writes} writes, {counter.count} notifications",
                flush=True,
            )


if __name__ == "__main__":
    soak(int(sys.argv[1])) if sys.argv[1:] else start_up()
