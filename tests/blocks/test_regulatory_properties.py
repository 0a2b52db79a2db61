"""Random operation of whole schemes. Whatever happens, these hold:

outputs are finite and within limits; no transfer bumps a valve; a refused write changes nothing; and control
recovers when its inputs do.
"""

import math

import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, rule, run_state_machine_as_test

from dcsblocks import WriteRefused
from dcsblocks.blocks.registry import block_type, type_names
from dcsblocks.blocks.regulatory import Regulatory
from tests.blocks.controllers import GENTLE, GENTLE_RETUNES
from tests.blocks.schemes import INPUTS, SCHEMES, Scheme

# Integral action and balancing ramps, through every gain on the way, stay under this in one scan.
HONEST_MOVE = 1.5
percents = st.sampled_from([0, 5, 25, 45, 60, 80, 100])
numbers = st.integers(0, 100)
STATION_RETUNES = {
    "SUMMER": {"K1": [0.8, 1.5], "K2": [-1, 0.5], "B": [30, 50]},
    "AUTOMAN": {"K": [0.8, 1.5]},
    "SWITCH": {"SELXINP": [1, 2, 3]},
    "SPLITRNG": {"TO1": [45, 60], "FROM2": [40, 55]},
}


def pick(items, number):
    return list(items)[number % len(items)]


class Operation(RuleBasedStateMachine):
    def __init__(self, name, kind):
        super().__init__()
        self.scheme = Scheme(name, kind)
        self.c, self.tags = self.scheme.c, list(self.scheme.types)
        self.transfer()

    def write(self, name, value):
        before = bytes(self.c._image.memory)
        try:
            self.c.write(name, value)
        except WriteRefused:
            assert bytes(self.c._image.memory) == before

    def scan(self):
        c, before = self.c, self.scheme.ops(self.tags)
        self.scheme.field.scan()
        for tag, was, op in zip(self.tags, before, self.scheme.ops(self.tags), strict=True):
            assert -6.9 <= op <= 106.9
            assert not c.read(f"{tag}.FAILED")
            if not c.read(f"{tag}.NOTCTL"):
                assert (
                    min(c.read(f"{tag}.OPLOLM"), was) - 1e-6 <= op <= max(c.read(f"{tag}.OPHILM"), was) + 1e-6
                )

    def transfer(self):
        for _ in range(4):
            before = self.scheme.ops(self.scheme.valves)
            self.scan()
            assert self.scheme.ops(self.scheme.valves) == pytest.approx(before, abs=HONEST_MOVE)

    def step(self):
        """The last action was meant to move things: let that pass."""
        self.scan()
        self.scheme.field.scan(20)
        self.scan()

    @rule(
        changes=st.lists(st.tuples(numbers, st.sampled_from(["MAN", "AUTO", "CAS"])), min_size=1, max_size=3)
    )
    def change_modes(self, changes):
        for tag, mode in changes:
            self.write(f"{pick(self.tags, tag)}.MODE", mode)
        self.transfer()

    @rule(tag=numbers, which=numbers, value=numbers)
    def retune(self, tag, which, value):
        tag = pick(self.tags, tag)
        if choices := (GENTLE_RETUNES | STATION_RETUNES).get(self.scheme.types[tag]):
            name = pick(choices, which)
            self.write(f"{tag}.{name}", pick(choices[name], value))
        self.transfer()

    @rule(name=st.sampled_from(INPUTS), value=st.sampled_from([20, 50, 75]))
    def lose_or_regain_an_input(self, name, value):
        self.write(name, math.nan if self.scheme.good(name) else value)
        self.transfer()

    @rule(position=percents)
    def lose_or_regain_the_field(self, position):
        field = self.scheme.field
        field.up = not field.up
        if field.up and self.scheme.types["V1"] == "AO":
            field.values["V1"] = position
            self.scan()
            assert field.values["V1"] == pytest.approx(position, abs=HONEST_MOVE)
        self.transfer()

    @rule(tag=numbers, name=st.sampled_from(["TRACK", "REDTAG"]))
    def hold_or_release(self, tag, name):
        name = f"{pick(self.tags, tag)}.{name}"
        self.write(name, not self.c.read(name))
        self.transfer()

    @rule(tag=numbers, name=st.sampled_from(["OP", "SP", "OPHILM", "OPLOLM"]), value=percents | st.floats())
    def write_a_value(self, tag, name, value):
        self.write(f"{pick(self.tags, tag)}.{name}", value)
        self.step()

    @rule(name=st.sampled_from(INPUTS), value=st.sampled_from([20, 35, 50, 75]))
    def move_an_input(self, name, value):
        self.write(name, value)
        self.step()

    @rule()
    def wait(self):
        self.scheme.field.scan(100)
        self.transfer()

    def teardown(self):
        self.scheme.field.up = True
        for name in INPUTS:
            self.c.write(name, 50)
        for tag in self.tags:
            for name, value in [("TRACK", False), ("REDTAG", False), ("MODE", self.c.read(f"{tag}.NMODE"))]:
                self.c.write(f"{tag}.{name}", value)
        self.write("W.SELXINP", 1)
        self.scheme.field.scan(10)
        assert not self.c.read("C.NOTCTL")
        assert all(map(math.isfinite, self.scheme.states().values()))


@pytest.mark.parametrize("kind", GENTLE)
@pytest.mark.parametrize("name", SCHEMES)
def test_random_operation(name, kind):
    # Shrinking a failure takes many minutes, and thirty steps are few enough to read.
    limits = settings(
        max_examples=60 if kind == "PID" else 20, stateful_step_count=30, phases=[Phase.generate]
    )
    run_state_machine_as_test(lambda: Operation(name, kind), settings=limits)


def test_the_schemes_sweep_every_regulatory_type():
    used = {used for name in SCHEMES for kind in GENTLE for used in Scheme(name, kind).types.values()}
    assert used == {name for name in type_names() if issubclass(block_type(name), Regulatory)}
