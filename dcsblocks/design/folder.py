"""The four files of a design."""

from pathlib import Path

from dcsblocks.design.choose import Choice
from dcsblocks.design.controller import MARK, controller_text, points_of
from dcsblocks.design.report import report
from dcsblocks.design.scenario import Scenario, plant_text, with_loads
from dcsblocks.engine.build import build
from dcsblocks.engine.settings import NAME
from dcsblocks.files.errors import BadInput
from dcsblocks.files.sources import Sources
from dcsblocks.tuning.linear import Refused

CONTROLLER, PLANT, SCENARIO, REPORT = "controller.yaml", "plant.yaml", "step.test.yaml", "report.html"


class Folder:
    """It replaces only what an earlier design wrote, and leaves the plant file alone if that is its own source."""

    def __init__(self, path: Path, source: Path) -> None:
        self.path, self.source = path, source
        try:
            if path.exists() and not path.is_dir():
                raise BadInput(f"--out: {path} is not a folder")
            self.holds_source = (path / PLANT).exists() and (path / PLANT).samefile(source)
            for file in (path / name for name in (CONTROLLER, SCENARIO, *[PLANT] * (not self.holds_source))):
                if file.exists() and not (file.is_file() and file.read_bytes().startswith(MARK.encode())):
                    raise BadInput(f"--out: {file} is not from an earlier design: choose another folder")
        except OSError as error:
            raise BadInput(f"--out: {path} cannot be read: {error.strerror}") from None

    def write(self, choice: Choice) -> list[str]:
        """Returns the names of the files. Raises Refused, before it writes any, if the blocks cannot take the design."""
        design, task = choice.chosen, choice.chosen.strategy.task
        plant = task.plant if self.holds_source else with_loads(task)
        points, scenario, name = points_of(design), Scenario(design, plant), self.path.resolve().name
        texts = {CONTROLLER: controller_text(design, points, name if NAME.fullmatch(name) else "design")}
        try:
            build(Sources(Path(CONTROLLER), texts))
        except BadInput as error:
            raise Refused(
                f"the design is beyond the blocks' limits: check the plant's ranges\n{error}"
            ) from None
        if not self.holds_source:
            texts[PLANT] = plant_text(plant, self.source.name)
        texts |= {SCENARIO: scenario.text(), REPORT: report(choice, points, scenario.size, self.source.name)}
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            for name, text in texts.items():
                (self.path / name).write_text(text, encoding="utf-8", errors="replace")
        except OSError as error:
            raise BadInput(f"--out: {self.path} cannot be written: {error.strerror}") from None
        return list(texts)
