import pytest

from dcsblocks.engine.mistakes import likely_mistakes
from tests.bench import controller


@pytest.mark.parametrize(("joiner", "warned"), [("SWITCH", False), ("SUMMER", True)])
def test_two_controllers_of_one_pv_are_a_mistake_unless_a_selector_chooses_between_them(joiner, warned):
    pi = "{type: PID, pv: P.PV, ctlactn: REVERSE, t1: 1min, sp: 5, mode: AUTO}"
    c = controller(
        f"P: {{type: AI}}\nA: {pi}\nB: {pi}\nJ: {{type: {joiner}, x1: A.OP, x2: B.OP}}\nV: {{type: AO, op: J.OP}}"
    )
    assert any("two integrators" in cause for *_, cause in likely_mistakes(c._image)) == warned
