"""A worker process: the supervisor's handle on it, and its entry point."""

import asyncio
import contextlib
import importlib
import os
import signal
import socket
import sys
from typing import Self

from dcsblocks.files.errors import BadInput
from dcsblocks.runtime.logs import start_logging
from dcsblocks.runtime.messages import Failed, Job, Line

STOP_TIME = 3.0  # seconds a worker gets to stop by itself


class Worker:
    """A worker ends when its line closes, so it cannot outlive the supervisor."""

    def __init__(self, process: asyncio.subprocess.Process, line: Line) -> None:
        self.process, self.line = process, line
        self.serving = False
        self.silence = 0  # checks since it last showed life

    @classmethod
    async def start(cls, role: str, job: Job) -> Self:
        ours, theirs = socket.socketpair()
        with theirs:
            process = await asyncio.create_subprocess_exec(
                *(sys.executable, "-P", "-m", __name__, role, str(theirs.fileno())),
                stdin=asyncio.subprocess.DEVNULL,
                pass_fds=(theirs.fileno(), job.image.descriptor, *job.wake, *job.baton),
                preexec_fn=_ignore_stop_signals,
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            )
        worker = cls(process, await Line.over(ours))
        worker.line.send(job)
        return worker

    async def ready(self) -> str:
        """Raises BadInput if it cannot work, and EOFError if it has died."""
        message = await self.line.receive()
        if isinstance(message, Failed):
            raise BadInput(message.cause)
        self.serving = True
        return str(message.detail)

    def kill(self) -> None:
        with contextlib.suppress(ProcessLookupError):
            self.process.kill()

    async def stop(self) -> None:
        await self.line.close()
        try:
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self.process.wait(), STOP_TIME if self.serving else 0)
        finally:
            self.kill()
            await self.process.wait()


def _ignore_stop_signals() -> None:
    """Ctrl-C and service managers signal every process. The supervisor stops its workers in order."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)


if __name__ == "__main__":
    start_logging()
    try:
        importlib.import_module(f"dcsblocks.runtime.{sys.argv[1]}").main(
            socket.socket(fileno=int(sys.argv[2]))
        )
    except* (EOFError, ConnectionError):
        pass
