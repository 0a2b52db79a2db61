"""Online changes under subscription: do they cost a scan, or alter a loop that they do not touch?"""

import sys
import time

from asyncua.sync import Client
from loops import running, subscribe

from dcsblocks import Controller
from dcsblocks.files.bundle import Bundle

LOOPS = 100


def main(changes=100, scan="20ms"):
    with running(LOOPS, scan) as site, Client(site.url, timeout=120) as client:
        # The same engine, never changed, says what the untouched loops should do at each scan.
        reference, done, text = Controller.from_file(site.file), 0, site.file.read_text()
        counter = subscribe(client, names := [f"C{n}.OP" for n in range(1, LOOPS)], 100)
        system = client.get_node("ns=2;s=SYSTEM")
        nodes = [
            client.get_node(f"ns=2;s={name}")
            for name in ("SYSTEM.SCANS", "SYSTEM.OVERRUNS", "SYSTEM.REVISION", *names)
        ]
        altered, silent, began = 0, 0, time.monotonic()
        for change in range(int(changes)):
            edited = text.replace("k: 2,", f"k: {2 + change % 5 / 10},", 1)
            edited += "".join(
                f"  X{n}: {{type: LEADLAG, input: C{n}.OP, tlg1: 1s}}\n" for n in range(change % 4)
            )
            heard = counter.count
            system.call_method(
                client.get_node("ns=2;s=SYSTEM.Load").nodeid,
                Bundle("loops.yaml", {"loops.yaml": edited}).pack(),
            )
            scans, overruns, revision, *outputs = client.read_values(nodes)
            reference.scan(scans - done)
            done = scans
            altered += outputs != [reference.read(name) for name in names]
            silent += counter.count == heard
        took = time.monotonic() - began
    print(f"{revision} changes in {took:.0f} s at a {scan} scan: {scans:,} scans, {overruns} overruns")
    print(f"changes after which an untouched output differed in any bit: {altered}")
    print(f"changes during which the subscriber heard nothing: {silent}")
    return overruns, altered, silent


if __name__ == "__main__":
    sys.exit(any(main(*sys.argv[1:])))
