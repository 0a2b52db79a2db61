"""Controllers made from a few lines of YAML, for tests of blocks and of the engine."""

import tempfile
import textwrap
from pathlib import Path

import numpy as np

from dcsblocks import Controller
from dcsblocks.engine.terminals import Terminals

FIELD = 'devices: {plant: {driver: modbus, address: "127.0.0.1:5020"}}'


def controller_text(points, scan="1s", top=""):
    return f"format: 1\nscan: {scan}\n{top}\npoints:\n{textwrap.indent(textwrap.dedent(points), '  ')}\n"


def controller(points, scan="1s", top=""):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "controller.yaml")
        path.write_text(controller_text(points, scan, top))
        return Controller.from_file(path)


def trace(c, name, scans):
    """The value after each of so many scans."""
    values = []
    for _ in range(scans):
        c.scan()
        values.append(c.read(name))
    return np.array(values)


class Field:
    """Raw values by tag, attached as the runtime attaches a device. Outputs stay as last written."""

    def __init__(self, c, **values):
        self.c, self.values, self.up = c, values, True
        self.terminals = Terminals(c._image)
        self.tags = [channel.tag for channel in c._image.layout.channels]
        self.put()
        c._scanner.start()
        c._started, c._early = True, None

    def put(self):
        self.terminals.put(np.array([self.values[tag] if self.up else np.nan for tag in self.tags], float))

    def scan(self, count=1):
        for _ in range(count):
            self.put()
            self.c.scan()
            for tag, value in zip(self.tags, self.terminals.outputs(), strict=True):
                if not np.isnan(value):
                    assert self.up, f"{tag} was written while its device was down"
                    self.values[tag] = value
