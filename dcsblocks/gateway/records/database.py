"""An SQLite file with a thread of its own, so that no disk can hold up the event loop."""

import asyncio
import contextlib
import logging
import queue
import sqlite3
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")

FORMAT = 1
PATIENCE = 5.0  # seconds after which the disk is taken to have stalled
_DAMAGE = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
_log = logging.getLogger(__name__)


def now() -> int:
    return time.time_ns() // 1000


class Unavailable(Exception):
    """The database cannot be used at present. The message says why."""


class Database:
    """`report` is told, on the event loop, when a damaged file has been set aside."""

    def __init__(self, path: Path, schema: str, report: Callable[[str], None], *, durable: bool) -> None:
        self._path, self._schema, self._report, self._durable = path, schema, report, durable
        self._jobs: queue.SimpleQueue[tuple[Callable[[sqlite3.Connection], Any], Future[Any]] | None]
        self._jobs = queue.SimpleQueue()
        self._connection: sqlite3.Connection | None = None
        self._busy_since: float | None = None
        self._failure = ""

    def start(self) -> None:
        self._loop = asyncio.get_running_loop()
        # A daemon, because an executor's thread on a stalled disk would keep the process from ending.
        self._thread = threading.Thread(target=self._serve, name=self._path.name, daemon=True)
        self._thread.start()

    async def stop(self) -> None:
        self._jobs.put(None)
        await asyncio.to_thread(self._thread.join, 0 if self.stalled else 1)

    @property
    def stalled(self) -> bool:
        since = self._busy_since
        return since is not None and time.monotonic() - since > PATIENCE

    @property
    def failing(self) -> bool:
        return self.stalled or bool(self._failure)

    async def write(self, job: Callable[[sqlite3.Connection], object]) -> bool:
        """One transaction, however long it takes. False if it failed."""
        try:
            await self._ask(job)
        except Unavailable as error:
            if not self._failure:
                _log.warning("%s", error)
            self._failure = str(error)
        else:
            self._failure = ""
        return not self._failure

    async def read(self, job: Callable[[sqlite3.Connection], T]) -> T:
        """Raises Unavailable."""
        if not self.stalled:
            with contextlib.suppress(TimeoutError):
                return await asyncio.wait_for(self._ask(job), PATIENCE)
        raise Unavailable(f"{self._path}: the disk does not answer")

    def _ask(self, job: Callable[[sqlite3.Connection], T]) -> asyncio.Future[T]:
        answer: Future[T] = Future()
        self._jobs.put((job, answer))
        return asyncio.wrap_future(answer)

    def _serve(self) -> None:
        while asked := self._jobs.get():
            job, answer = asked
            if answer.set_running_or_notify_cancel():
                self._busy_since = time.monotonic()
                try:
                    answer.set_result(self._run(job))
                except Exception as error:
                    self._close()
                    answer.set_exception(Unavailable(f"{self._path}: {error}"))
                self._busy_since = None
        self._close()

    def _run(self, job: Callable[[sqlite3.Connection], T]) -> T:
        try:
            with self._open() as connection:
                return job(connection)
        except sqlite3.DatabaseError as error:
            if getattr(error, "sqlite_errorcode", 0) & 0xFF not in _DAMAGE and "no such table" not in str(
                error
            ):
                raise
        self._set_aside()
        with self._open() as connection:
            return job(connection)

    def _open(self) -> sqlite3.Connection:
        if not self._connection:
            if not self._path.exists():
                self._path.touch(0o600)
            self._connection = connection = sqlite3.connect(self._path, timeout=1)
            (found,) = connection.execute("PRAGMA user_version").fetchone()
            if found not in (0, FORMAT):
                raise Unavailable(f"this release reads format {FORMAT}, not {found}: move the file away")
            if not found:
                connection.executescript(
                    f"PRAGMA auto_vacuum=INCREMENTAL; BEGIN; {self._schema}; PRAGMA user_version={FORMAT}; COMMIT"
                )
            connection.executescript(
                "PRAGMA journal_mode=WAL; PRAGMA journal_size_limit=4000000;"
                f"PRAGMA synchronous={'FULL' if self._durable else 'NORMAL'}"
            )
        return self._connection

    def _close(self) -> None:
        connection, self._connection = self._connection, None
        if connection:
            with contextlib.suppress(sqlite3.Error):
                connection.close()

    def _set_aside(self) -> None:
        self._close()
        kept = self._path.with_suffix(".damaged")
        for suffix in ("", "-wal", "-shm"):
            with contextlib.suppress(FileNotFoundError):
                Path(f"{self._path}{suffix}").replace(f"{kept}{suffix}")
        text = f"{self._path.name} was damaged: it is kept as {kept.name}, and a new one begun"
        _log.warning("%s", text)
        self._loop.call_soon_threadsafe(self._report, text)
