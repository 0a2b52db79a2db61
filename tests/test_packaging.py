import subprocess
import sys
import zipfile

from tests.support import ROOT


def test_the_wheel_carries_the_examples_and_works_outside_the_checkout(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "build", "-wn", "-o", tmp_path, ROOT], check=True, capture_output=True
    )
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(site := tmp_path / "site")
    for arguments in (["new", "fuel-gas", "../mine"], ["check", "../mine/controller.yaml"]):
        subprocess.run([sys.executable, "-m", "dcsblocks", *arguments], cwd=site, check=True)
    shipped = site / "dcsblocks" / "configs" / "fuel-gas"
    assert {file.name for file in (tmp_path / "mine").iterdir()} == {file.name for file in shipped.iterdir()}
