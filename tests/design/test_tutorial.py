import json
import re
import shlex
import shutil

from tests.support import ROOT, free_port, run, serving, wait_for


def test_three_commands_go_from_a_step_test_to_a_running_controller(tmp_path):
    page = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
    identify, design, demo, write, read, test = map(shlex.split, re.findall(r"^\$ (.*)", page, re.M))
    shutil.copy(ROOT / "configs/fuel-gas/step-test.csv", tmp_path)
    for command in (identify, design, test):
        result = run(*command, cwd=tmp_path)
        assert result.returncode == 0, result.stdout + result.stderr

    controller, port = tmp_path / "my-loop/controller.yaml", free_port()
    controller.write_text(
        controller.read_text().replace(":4840", f":{port}").replace(":5020", f":{free_port()}")
    )
    url = "--url", f"opc.tcp://127.0.0.1:{port}"

    def valve():
        return json.loads(run(*read, *url, "--json").stdout)["PRESSURE.OP"]["value"]

    with serving(*demo, cwd=tmp_path):
        wait_for(lambda: abs((valve() or 0) - 40) < 0.5, 60)
        assert run(*write, *url).returncode == 0
        wait_for(lambda: (valve() or 0) > 42, 60)
