"""A plant and a controller on ports and a disk of their own. The rig stands in for the service manager."""

import asyncio
import contextlib
import errno
import os
import resource
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import AsyncIterator, Callable
from pathlib import Path

from asyncua import Client

from tests.support import BIN, ROOT, alive, children, free_port

HERE = Path(__file__).parent
PATIENCE = 240.0  # seconds, with time to compile on a busy machine


class Rig:
    def __init__(self, folder: Path) -> None:
        self.folder, self.state, self.record = folder, folder / "state", folder / "record"
        self.state.mkdir(parents=True)
        self.record.touch()
        self.gateway, self.modbus, self.opcua = (f"127.0.0.1:{free_port()}" for _ in range(3))
        self.file = Path(shutil.copy(HERE / "controller.yaml", folder))
        self.edit("127.0.0.1:4840", self.gateway)
        self.edit("127.0.0.1:5020", self.modbus)
        self.life = 0  # counts the controller's ends
        self.full = self.mounted = False
        self._started: list[subprocess.Popen[bytes]] = []

    def edit(self, old: str, new: str) -> None:
        self.file.write_text(self.file.read_text().replace(old, new))

    def add_station(self) -> None:
        """Between C1 and its valve. It passes OP on unchanged."""
        self.edit("op: C1.OP}", "op: S1.OP}\n  S1: {type: AUTOMAN, x1: C1.OP}")

    def log(self, name: str = "controller") -> str:
        return (self.folder / f"{name}.log").read_text(errors="replace")

    async def until(self, condition: Callable[[], object], what: str) -> None:
        deadline = time.monotonic() + PATIENCE
        while not condition():
            if time.monotonic() > deadline:
                raise TimeoutError(f"waited in vain for {what}:\n{self.log()[-3000:]}")
            await asyncio.sleep(0.05)

    @contextlib.asynccontextmanager
    async def running(self, *, tmpfs: bool = True) -> AsyncIterator[None]:
        mount = ["mount", "-t", "tmpfs", "-o", "size=16m,mode=700", "tmpfs", str(self.state)]
        self.mounted = tmpfs and not subprocess.run(mount, capture_output=True).returncode
        try:
            witness = sys.executable, "-m", "benchmarks.campaign.witness", self.record
            ports = "--modbus", self.modbus, "--opcua", self.opcua
            self._launch("plant", *witness, "run", HERE / "plant.yaml", *ports)
            self.start()
            await self.until(lambda: "ready" in self.log("plant"), "the plant")
            yield
        finally:
            for process in self._started:
                if process.poll() is None:
                    os.killpg(process.pid, signal.SIGKILL)
                    process.wait()
            if self.mounted:
                subprocess.run(["umount", "--lazy", self.state], check=True)

    def _launch(self, name: str, *command: object) -> subprocess.Popen[bytes]:
        with (self.folder / f"{name}.log").open("ab") as log:
            process = subprocess.Popen(
                list(map(str, command)), stdout=log, stderr=log, cwd=ROOT, process_group=0
            )
        self._started.append(process)
        return process

    def start(self) -> None:
        self.controller = self._launch(
            "controller", BIN / "dcsblocks", "run", self.file, "--state", self.state
        )

    async def end(self, how: int = signal.SIGKILL, *, workers_too: bool = False) -> None:
        self.life += 1
        workers = children(self.controller)
        (os.killpg if workers_too else os.kill)(self.controller.pid, how)
        await self.until(
            lambda: self.controller.poll() is not None and not any(map(alive, workers)), "the workers to end"
        )

    async def set_link(self, state: str) -> None:
        async with Client(f"opc.tcp://{self.opcua}", timeout=30) as plant:
            await plant.get_node("ns=2;s=link").write_value(state)

    def fill_disk(self) -> None:
        """Where nothing can be mounted, a file size limit of 0 makes the kernel refuse the supervisor's writes."""
        self.full = True
        if not self.mounted:
            self._limit_files(0)
            return
        with (self.state / "ballast").open("ab", buffering=0) as ballast:
            try:
                while True:
                    ballast.write(bytes(2**16))
            except OSError as error:
                if error.errno != errno.ENOSPC:
                    raise

    def free_disk(self) -> None:
        if self.mounted:
            (self.state / "ballast").unlink()
        else:
            self._limit_files(resource.getrlimit(resource.RLIMIT_FSIZE)[0])
        self.full = False

    def _limit_files(self, size: int) -> None:
        hard = resource.getrlimit(resource.RLIMIT_FSIZE)[1]
        resource.prlimit(self.controller.pid, resource.RLIMIT_FSIZE, (size, hard))
