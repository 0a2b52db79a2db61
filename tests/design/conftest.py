import pytest
import yaml
from click.testing import CliRunner

from dcsblocks.cli import main
from plantsim import Scenario


class Bench:
    """Runs `design` in a folder, and scenarios on what it wrote."""

    def __init__(self, folder):
        self.folder, self.out = folder, folder / "out"

    def plant(self, *elements, inputs=None, outputs=None):
        """An element is (from, to, keys), or just the keys of one from u to y."""
        elements = [("u", "y", each) if isinstance(each, str) else each for each in elements]
        document = {
            "format": 1,
            "model": "transfer_matrix",
            "inputs": inputs or {u: {"value": 50} for u, _, _ in elements},
            "outputs": outputs or {y: {"value": 50} for _, y, _ in elements},
            "elements": [{"from": u, "to": y, **yaml.safe_load(f"{{{keys}}}")} for u, y, keys in elements],
        }
        (file := self.folder / "model.yaml").write_text(yaml.safe_dump(document, sort_keys=False))
        return file

    def design(self, plant, options="", status=0):
        result = CliRunner().invoke(
            main, ["design", str(plant), "--out", str(self.out), *options.split()], catch_exceptions=False
        )
        assert result.exit_code == status, result.output
        return result

    @property
    def points(self):
        return yaml.safe_load((self.out / "controller.yaml").read_text(encoding="utf-8"))["points"]

    @property
    def own_scenario(self):
        return Scenario.from_file(self.out / "step.test.yaml")

    def scenario(self, **keys):
        document = {"format": 1, "controller": "controller.yaml", "plant": "plant.yaml", **keys}
        (file := self.out / "other.test.yaml").write_text(yaml.safe_dump(document))
        return Scenario.from_file(file)

    def assert_proven(self):
        checked = CliRunner().invoke(main, ["check", str(self.out / "controller.yaml")])
        assert checked.exit_code == 0 and "warning" not in checked.output, checked.output
        result = self.own_scenario.run()
        assert result.passed, result.failures
        return result


@pytest.fixture
def bench(tmp_path):
    return Bench(tmp_path)


@pytest.fixture
def no_plots(monkeypatch):
    """Drawing takes longer than designing."""
    monkeypatch.setattr("dcsblocks.design.report.plot", lambda *_, **__: "")
