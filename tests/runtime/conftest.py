import contextlib
import shutil

import pytest
from asyncua.sync import Client

from tests.support import ROOT, free_port, serving


class Site:
    """The fuel-gas example on ports of its own."""

    def __init__(self, folder):
        self.folder = shutil.copytree(ROOT / "configs" / "fuel-gas", folder / "site")
        self.file = self.folder / "controller.yaml"
        self.modbus, self.opcua, self.gateway = (f"127.0.0.1:{free_port()}" for _ in range(3))
        self.url, self.plant_url = f"opc.tcp://{self.gateway}", f"opc.tcp://{self.opcua}"
        self.edit("127.0.0.1:4840", self.gateway)
        self.edit("127.0.0.1:5020", self.modbus)
        self.edit("anonymous: operator", "anonymous: engineer")

    def edit(self, old, new):
        assert old in self.file.read_text()
        self.file.write_text(self.file.read_text().replace(old, new))

    def use_opcua_driver(self):
        self.edit(f'modbus, address: "{self.modbus}"', f'opcua, address: "{self.plant_url}"')
        names = {"input:0": "pressure", "input:2": "lpg_flow", "input:4": "ng_flow", "input:8": "flared"}
        names |= {"holding:0": "lpg_valve", "holding:2": "ng_valve", "holding:4": "flare_valve"}
        for address, name in names.items():
            self.edit(f'"{address}"', f'"ns=2;s={name}"')

    def plant(self, speed=1):
        ports = "--modbus", self.modbus, "--opcua", self.opcua
        return serving("plantsim", "run", self.folder / "plant.yaml", *ports, "--speed", speed)

    def controller(self, *options, speed=1):
        return serving("dcsblocks", "run", self.file, "--speed", speed, *options)

    @contextlib.contextmanager
    def client(self, url=None):
        with Client(url or self.url, timeout=20) as client:
            yield Tags(client)


class Tags:
    def __init__(self, client):
        self.client = client

    def __getitem__(self, name):
        """None if bad."""
        found = self.client.get_node(f"ns=2;s={name}").read_data_value(raise_on_bad_status=False)
        return None if found.StatusCode.is_bad() else found.Value.Value

    def __setitem__(self, name, value):
        self.client.get_node(f"ns=2;s={name}").write_value(value)

    def together(self, *names):
        return self.client.read_values([self.client.get_node(f"ns=2;s={name}") for name in names])


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path)
