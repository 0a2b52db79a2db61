import pytest

from dcsblocks.files.errors import BadInput
from dcsblocks.files.plant import format_plant, read_plant
from plantsim.loading import load

MATRIX = """format: 1
model: transfer_matrix
inputs:
  u: {value: 40, range: [0, 100]}
  Load: {value: 0, range: [-100, 100], load: true}
outputs:
  NO: {value: 3, range: [0, 6], unit: bar, address: 30011, datatype: INT16, order: badc, rawlo: 0, rawhi: 999}
elements:
  - {from: u, to: NO, gain: 1.8e-2, lags: [3min], delay: 6min}
  - {FROM: load, to: no, gain: 1, leads: [-3min], integrator: 10s, unstable: 1s}
"""


def refusal(read, path):
    with pytest.raises(BadInput) as caught:
        read(path)
    return str(caught.value).replace(f"{path}:", "").splitlines()


def test_a_file_gives_seconds_addresses_and_names_as_declared(plant_file):
    plant = read_plant(plant_file(MATRIX))
    first, second = plant.elements
    assert (first.lags, first.delay, second.leads, second.source) == ((180,), 360, (-180,), "Load")
    assert list(map(str, plant.registers.values())) == ["holding:0", "holding:2", "input:10"]


@pytest.mark.parametrize("text", [MATRIX, "format: 1\nmodel: fuel-gas\nparameters: {lpg_lag: 2min}"])
def test_a_written_plant_reads_back(plant_file, text):
    plant = read_plant(plant_file(text))
    assert read_plant(plant_file(format_plant(plant))) == plant


def test_all_errors_come_at_once_with_their_lines(plant_file):
    text = MATRIX.replace("[3min]", "[3]").replace("unit:", "unti:").replace("FROM: load", "from: lod")
    assert refusal(read_plant, plant_file(text.replace("value: 40", "datatype: float64"))) == [
        "5: inputs.Load: holding:2 is already part of u: give one of them another address",
        "7: outputs.NO.unti: unknown key: did you mean unit?",
        "9: elements[1].lags[1]: 3 needs a unit: write 3min or 3s",
        "10: elements[2].from: lod is not an input: did you mean Load?",
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[0, 100]", "[100, 0]", "must be below the high end"),
        ("[0, 100]", "100", "a low and a high end"),
        ("value: 40", "address: 'input:0'", "an input needs holding:N or coil:N"),
        ("value: 40", "value: 40, address: 'coil:0'", "must be 0 or 1"),
        ("value: 40", "address: 'holding:65535'", "no room for 2 registers"),
        ("value: 40", "value: 1e99", "beyond the limit"),
        (", rawhi: 999", "", "give both or neither"),
        ("999", "65535", "must fit the datatype"),
        ("lags: [3min]", "leads: [3min]", "more leads than lags"),
        ("[3min]", str(["1s"] * 11), "limit of 10"),
        ("6min", "-6min", "cannot be negative"),
        ("integrator: 10s", "integrator: 0", "leave it out"),
        ("elements:", "  U: {}\nelements:", "also the name of an input"),
        ("elements:", "  NO.u.gain: {}\nelements:", "also the name of a parameter"),
        ("elements:", "parameters: {a: 1}\nelements:", "do not apply"),
        ("elements:", "element:", "needs at least one"),
        ("transfer_matrix", "fuelgas", "did you mean fuel-gas?"),
        ("model: transfer_matrix", "", "model: is required"),
    ],
)
def test_a_mistake_is_named(plant_file, old, new, message):
    assert message in "\n".join(refusal(load, plant_file(MATRIX.replace(old, new))))


def test_a_named_process_checks_its_own_names_and_ranges(plant_file):
    text = """format: 1
model: fuel-gas
parameters:
  lpg_gian: 1
  lpg_delay: 6
  ng_lag: 0
inputs: {lpg_vlave: {}}
outputs: {pressure: {address: "input:3"}}
"""
    assert refusal(load, plant_file(text)) == [
        "4: parameters.lpg_gian: lpg_gian is not known: did you mean lpg_gain?",
        "5: parameters.lpg_delay: 6 needs a unit: write 6min or 6s",
        "6: parameters.ng_lag: must be from 0.001ms to 1e+08s",
        "7: inputs.lpg_vlave: fuel-gas has no such signal: did you mean lpg_valve?",
        "8: outputs.lpg_flow: input:3 is already part of pressure: give one of them another address",
        "8: outputs.ng_flow: input:4 is already part of pressure: give one of them another address",
    ]


def test_a_flow_that_its_valve_cannot_hold_is_refused(plant_file):
    path = plant_file("format: 1\nmodel: fuel-gas\noutputs: {lpg_flow: {value: 50}}")
    assert refusal(load, path) == [
        "3: outputs.lpg_flow.value: the inputs hold it at 40: write that, or leave it out"
    ]
