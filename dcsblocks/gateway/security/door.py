"""Admission: from a client's credentials to a Writer.

A session keeps its Writer for life. Sessions with equal Writers are one user's, unless named ANONYMOUS.
"""

from collections.abc import Callable
from pathlib import Path

from dcsblocks.blocks.parameters import Level
from dcsblocks.engine.access import OpcUa
from dcsblocks.engine.writes import Writer

ANONYMOUS = "anonymous"

Report = Callable[[str, str], None]  # a user, and what happened


class Door:
    def __init__(self, settings: OpcUa, state: Path, report: Report) -> None:
        self.settings, self._state, self._report = settings, state, report

    def admit(self, name: str | None, password: str | None) -> Writer | None:
        rights = self.settings.anonymous
        return None if name is not None or rights == "none" else Writer(Level[rights.upper()], name=ANONYMOUS)
