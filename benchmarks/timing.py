"""Wake-up lateness beside an empty loop, and input-to-output latency through Modbus beside a bare polling loop."""

import multiprocessing
import random
import socketserver
import struct
import threading
import time

import numpy as np
from asyncua.sync import Client
from loops import empty_loop, recorded, recorders, running, subscribe
from pymodbus.client import ModbusTcpClient

PERIOD, SCANS, EDGES = 0.01, 4000, 400


def compare(title, ours, peer, peer_name):
    print(title)
    figures = [np.percentile(values, [50, 99, 100]) for values in (ours, peer)]
    for name, row in [
        ("dcsblocks, ms", figures[0]),
        (f"{peer_name}, ms", figures[1]),
        ("ratio", figures[0] / figures[1]),
    ]:
        print(f"  {name:20} p50 {row[0]:.3f}  p99 {row[1]:.3f}  max {row[2]:.3f}")


def lateness():
    recorder = recorders("LATENESS")
    with multiprocessing.get_context("spawn").Pool(1) as pool, running(1000, "10ms", more=recorder) as site:
        with Client(site.url, timeout=30) as client:
            counter = subscribe(client, [f"C{n}.OP" for n in range(1000)], 100)
            peer = pool.apply(empty_loop, (PERIOD, SCANS))
            overruns = client.get_node("ns=2;s=SYSTEM.OVERRUNS").read_value()
        ours = next(recorded(site, "LATENESS"))[-SCANS:]
    compare(
        f"Lateness of 1,000 loops at 10 ms; {counter.count:,} notifications, {overruns} overruns",
        ours,
        peer,
        "empty loop",
    )


class Device(socketserver.BaseRequestHandler):
    """One input register and one holding register."""

    def handle(self):
        server = self.server
        while len(request := self.request.recv(260)) >= 12:
            function, _, value = struct.unpack_from(">BHH", request, 7)
            if function == 6:
                server.output, reply = value, request[7:12]
                if value == server.input and not server.arrived.is_set():
                    server.at = time.monotonic()
                    server.arrived.set()
            else:
                reply = struct.pack(">BBH", function, 2, server.input if function == 4 else server.output)
            self.request.sendall(request[:4] + struct.pack(">HB", len(reply) + 1, request[6]) + reply)


def device():
    server = socketserver.ThreadingTCPServer(("127.0.0.1", 0), Device)
    server.daemon_threads, server.input, server.output, server.arrived = True, 50, 50, threading.Event()
    threading.Thread(target=server.serve_forever, daemon=True).start()
    return server


def edges(server):
    took = []
    for edge in range(EDGES):
        time.sleep(random.uniform(PERIOD, 2 * PERIOD))
        server.input, began = edge % 40, time.monotonic()
        server.arrived.clear()
        assert server.arrived.wait(20), "the output never followed"
        took.append(1000 * (server.at - began))
    return took


def bare_loop(port):
    with ModbusTcpClient("127.0.0.1", port=port) as client:
        while True:
            time.sleep(-time.monotonic() % PERIOD)
            client.write_register(0, client.read_input_registers(0).registers[0])


def latency():
    server = device()
    top = f'devices: {{io: {{driver: modbus, address: "127.0.0.1:{server.server_address[1]}"}}}}'
    channels = """  I: {type: AI, device: io, address: "input:0", datatype: uint16}
  O: {type: AO, device: io, address: "holding:0", datatype: uint16, op: I.PV}"""
    with running(1000, "10ms", top, channels):
        ours = edges(server)
    server = device()
    (
        peer := multiprocessing.get_context("spawn").Process(target=bare_loop, args=server.server_address[1:])
    ).start()
    try:
        compare(
            "From an input's change to the output's, at 10 ms with 1,000 loops",
            ours,
            edges(server),
            "pymodbus loop",
        )
    finally:
        peer.terminate()


if __name__ == "__main__":
    lateness()
    latency()
