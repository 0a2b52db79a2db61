import pytest

from plantsim.loading import load
from plantsim.simulator import Simulator


@pytest.fixture(scope="session")
def plant_file(tmp_path_factory):
    def write(text):
        path = tmp_path_factory.mktemp("plant") / "plant.yaml"
        path.write_text(text)
        return path

    return write


@pytest.fixture(scope="session")
def simulate(plant_file):
    return lambda text, step=1.0: Simulator(load(plant_file("format: 1\n" + text)), step)


@pytest.fixture(scope="session")
def single(simulate):
    """One element from u, resting at 40, to y, resting at 3."""
    head = "model: transfer_matrix\ninputs: {u: {value: 40}}\noutputs: {y: {value: 3}}\n"
    return lambda element, step=1.0: simulate(head + f"elements: [{{from: u, to: y, {element}}}]", step)
