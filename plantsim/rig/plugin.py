"""The pytest plugin: each `*.test.yaml` is a test. The rig is imported only when one runs."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pytest


def pytest_addoption(parser: pytest.Parser) -> None:
    modes = "virtual", "lockstep"
    parser.addoption("--plantsim-mode", choices=modes, default=modes[0], help="how to run *.test.yaml")


def pytest_collect_file(file_path: Path, parent: pytest.Collector) -> pytest.Collector | None:
    if file_path.name.endswith(".test.yaml") and _is_scenario(file_path):
        return ScenarioFile.from_parent(parent, path=file_path)
    return None


def _is_scenario(path: Path) -> bool:
    """Other tools have files such as docker-compose.test.yaml. Dropping zeros lets UTF-16 match."""
    text = path.read_bytes().replace(b"\0", b"").lower()
    return sum(key in text for key in (b"format:", b"plant:", b"controller:", b"expect:")) > 1


class ScenarioFile(pytest.File):
    def collect(self) -> Iterator[pytest.Item]:
        yield ScenarioItem.from_parent(self, name=self.path.name.removesuffix(".test.yaml"))


class ScenarioItem(pytest.Item):
    def runtest(self) -> None:
        from dcsblocks.files.errors import BadInput
        from plantsim.rig.scenario import Scenario
        from plantsim.rig.summary import failure_lines

        try:
            lines = failure_lines(Scenario.from_file(self.path).sweep(self.config.getoption("plantsim_mode")))
        except BadInput as error:
            lines = [str(error)]
        if lines:
            pytest.fail("\n".join(lines), pytrace=False)

    def reportinfo(self) -> tuple[Path, Any, str]:
        return self.path, 0, self.path.name
