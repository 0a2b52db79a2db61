from tests.bench import controller_text
from tests.support import run


def test_a_new_example_checks_and_lists_its_order_and_cycles(tmp_path):
    assert run("dcsblocks", "new", "fuel-gas", tmp_path / "mine").returncode == 0
    result = run("dcsblocks", "check", tmp_path / "mine" / "controller.yaml")
    assert result.returncode == 0
    assert result.stdout.index("FT102") < result.stdout.index("FRC102") < result.stdout.index("FV102")
    assert "PC106.PV reads PY106A.PV" in result.stdout


def test_new_overwrites_nothing(tmp_path):
    (tmp_path / "plant.yaml").write_text("mine")
    result = run("dcsblocks", "new", "fuel-gas", tmp_path)
    assert (result.returncode, [file.read_text() for file in tmp_path.iterdir()]) == (2, ["mine"])


def test_bad_input_ends_with_status_2_and_no_traceback(tmp_path):
    (tmp_path / "c.yaml").write_text(controller_text("PC106: {type: PID, ctlactn: reverse, t1: 3.5}"))
    result = run("dcsblocks", "check", "c.yaml", cwd=tmp_path)
    assert (result.returncode, result.stderr) == (
        2,
        "c.yaml:5: PC106.t1: 3.5 needs a unit: write 3.5min or 3.5s\n",
    )
    result = run("dcsblocks", "new", "fuelgas", tmp_path)
    assert (result.returncode, result.stderr) == (2, "there is no example fuelgas: did you mean fuel-gas?\n")
