"""Tells a process on the same machine whether scans run, with no login and no use of the disk."""

import asyncio
import logging
import socket
from collections.abc import Callable
from pathlib import Path

log = logging.getLogger(__name__)

SCANNING = "scanning"
PATIENCE = 5.0  # seconds


def _address(state: Path) -> str:
    """An abstract socket, which ends with its process. It is named for the folder, by whatever path."""
    folder = state.stat()
    return f"\0dcsblocks-{folder.st_dev}-{folder.st_ino}"


async def serve(state: Path, stale: Callable[[], bool]) -> None:
    def answer(_: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        writer.write(b"the scan is stopped" if stale() else SCANNING.encode())
        writer.close()

    try:
        server = await asyncio.start_unix_server(answer, _address(state))
    except OSError as error:
        log.warning("`dcsblocks health` cannot be answered: %s", error)
        return
    await server.serve_forever()


def ask(state: Path) -> str:
    """SCANNING, or what is wrong."""
    with socket.socket(socket.AF_UNIX) as asking:
        asking.settimeout(PATIENCE)
        try:
            asking.connect(_address(state))
            return asking.recv(100).decode(errors="replace") or "the controller is stopping"
        except (TimeoutError, BlockingIOError):
            return "the controller does not answer"
        except OSError:
            return f"no controller is running on {state}"
