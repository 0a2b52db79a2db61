"""Log lines on standard error, as text or JSON. A stalled reader loses lines and holds up nothing."""

import atexit
import contextlib
import json
import logging
import os
import queue
import sys
import threading
import time
from datetime import UTC, datetime

FORMAT_VARIABLE = "DCSBLOCKS_LOG"
MOST_WAITING = 1000


class _Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        when = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        entry = {
            "time": when,
            "level": record.levelname,
            "source": record.name,
            "message": super().format(record),
        }
        return json.dumps(entry)


class _Unblocking(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.lines: queue.Queue[str] = queue.Queue(MOST_WAITING)
        threading.Thread(target=self.print_lines, daemon=True).start()
        atexit.register(self.linger)

    def emit(self, record: logging.LogRecord) -> None:
        with contextlib.suppress(queue.Full):
            self.lines.put_nowait(self.format(record) + "\n")

    def print_lines(self) -> None:
        while line := self.lines.get():
            with contextlib.suppress(OSError):
                os.write(sys.stderr.fileno(), line.encode(errors="backslashreplace"))
            self.lines.task_done()

    def linger(self) -> None:
        patience = time.monotonic() + 0.5
        while self.lines.unfinished_tasks and time.monotonic() < patience:
            time.sleep(0.005)


def start_logging() -> None:
    handler = _Unblocking()
    as_json = os.environ.get(FORMAT_VARIABLE) == "json"
    handler.setFormatter(_Json() if as_json else logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
    logging.basicConfig(handlers=[handler], level=logging.ERROR)
    logging.getLogger("dcsblocks").setLevel(logging.INFO)
