import math

import numpy as np
import pytest

from dcsblocks import WriteRefused
from tests.bench import FIELD, Field, controller, trace

PI = "type: PID, ctlactn: REVERSE, k: 2, t1: 1min"


def values(c, names):
    return [c.read(name) for name in names.split()]


def test_initialisation_crosses_a_whole_chain_in_one_scan_with_each_range():
    c = controller(f"""
        A: {{{PI}, pv: 50, sp: 50, mode: AUTO}}
        S: {{type: AUTOMAN, x1: A.OP, b: 10}}
        B: {{{PI}, pv: 300, pveulo: 200, pveuhi: 600, sp: S.OP, mode: AUTO}}
    """)
    c.write("B.SP", 400)
    c.scan()
    assert values(c, "S.OP A.OP A.INITMAN A.MODE") == [50, 40, True, "AUTO"]
    c.write("A.MODE", "MAN")
    with pytest.raises(WriteRefused, match="INITMAN"):
        c.write("A.OP", 1)


def test_a_cascade_opened_written_and_closed_between_two_scans_does_not_bump():
    c = controller(f"A: {{{PI}, pv: 50, sp: 50, op: 40, mode: AUTO}}\nV: {{type: AO, op: A.OP}}")
    c.scan()
    for name, value in [("MODE", "MAN"), ("OP", 70), ("MODE", "CAS")]:
        c.write(f"V.{name}", value)
    assert trace(c, "V.OP", 30) == pytest.approx(70)


def test_an_op_with_two_secondaries_initialises_only_when_neither_listens():
    c = controller(f"A: {{{PI}, pv: 50, op: 40}}\nV1: {{type: AO, op: A.OP}}\nV2: {{type: AO, op: A.OP}}")
    c.write("V1.MODE", "MAN")
    c.write("V1.OP", 10)
    c.scan()
    assert values(c, "A.OP A.INITMAN") == [40, False]
    c.write("V1.MODE", "CAS")
    assert trace(c, "V1.OP", 12) == pytest.approx([*range(10, 41, 3), 40])
    c.write("V1.MODE", "MAN")
    c.write("V2.MODE", "MAN")
    c.write("V1.OP", 25)
    c.scan()
    assert values(c, "A.OP A.INITMAN") == [25, True]


@pytest.mark.parametrize(("direction", "op"), [("DIRECT", 25), ("REVERSE", 75)])
@pytest.mark.parametrize("period", ["1s", "5s"])
def test_an_ao_starts_and_restarts_from_the_field(direction, op, period):
    channel = (
        f"device: plant, address: 40001, rawlo: 4000, rawhi: 20000, optdir: {direction}, period: {period}"
    )
    c = controller(
        f"A: {{{PI}, pv: 50, sp: 50, op: 5, mode: AUTO}}\nV: {{type: AO, op: A.OP, {channel}}}", top=FIELD
    )
    field = Field(c, V=8000)
    field.scan(7)
    assert (field.values["V"], c.read("A.OP"), c.read("A.NOTCTL")) == (8000, op, False)
    field.up = False
    field.scan(1)
    assert (c.read("A.INITMAN"), math.isnan(c.read("V.READBACK"))) == (True, True)
    field.up, field.values["V"] = True, 12000
    field.scan(20)
    assert (field.values["V"], c.read("A.OP"), c.read("A.NOTCTL")) == (12000, 50, False)


def test_an_ao_clamps_to_its_raw_range():
    c = controller("V: {type: AO, rawlo: 4, rawhi: 20}")
    c.write("V.OP", 106)
    assert trace(c, "V.OPFINAL", 1) == 20


def test_a_summer_solves_for_x1_while_the_others_hold_and_passes_windup_by_sign():
    c = controller(f"""
        A: {{{PI}, pv: 50, sp: 50, op: 40, mode: AUTO}}
        B: {{{PI}, pv: 50, sp: 50, op: 30, mode: AUTO}}
        S: {{type: SUMMER, x1: A.OP, x2: B.OP, k2: -1, k: 2, b: 5}}
    """)
    assert trace(c, "S.OP", 1) == 2 * (40 - 30) + 5
    c.write("S.MODE", "MAN")
    c.write("S.OP", 65)
    c.scan(2)
    assert values(c, "A.OP B.OP B.INITMAN") == [60, 30, True]
    c.write("S.MODE", "CAS")
    c.write("S.OPHILM", 65)
    assert trace(c, "S.OP", 5) == pytest.approx(65)
    assert values(c, "A.ARWOP B.ARWOP") == ["HI", "LO"]
    c.write("S.K1", 1.5)
    assert trace(c, "S.OP", 30) == pytest.approx(65)


def test_a_switch_makes_the_other_controller_track():
    c = controller(f"""
        A: {{{PI}, pv: 50, op: 40}}
        B: {{{PI}, pv: 50, sp: 60, mode: AUTO}}
        S: {{type: SWITCH, x1: A.OP, x2: B.OP}}
    """)
    c.write("A.OP", 70)
    c.scan(3)
    assert values(c, "B.OP B.INITMAN") == [70, True]
    c.write("S.SELXINP", 2)
    # Integral steps, the first of which is held back and then spread over ten scans.
    assert abs(np.diff([70, *trace(c, "S.OP", 20)])).max() == pytest.approx(1.1 * 2 * 10 / 60)
    with pytest.raises(WriteRefused, match="not connected"):
        c.write("S.SELXINP", 3)


@pytest.mark.parametrize(("select", "way"), [("LOW", 1), ("HIGH", -1)])
@pytest.mark.parametrize("between", ["B", "H"])
def test_an_override_waits_k_times_its_error_away_and_takes_over_at_zero_error(select, way, between):
    c = controller(f"""
        A: {{{PI}, pv: 50, op: 50}}
        B: {{{PI}, pv: {50 - 8 * way}, sp: 50, op: {50 + 20 * way}, mode: AUTO, pvtrack: true}}
        {"H: {type: AUTOMAN, x1: B.OP}" * (between == "H")}
        S: {{type: ORSEL, select: {select}, x1: A.OP, x2: {between}.OP}}
    """)
    c.scan(600)
    assert values(c, "B.OP B.INITMAN B.SP S.SELXINP") == [pytest.approx(50 + 16 * way), False, 50, 1]
    for error in np.linspace(8, 0, 20):
        c.write("B.PV", 50 - error * way)
        assert trace(c, "S.OP", 1) == pytest.approx(50)
    c.write("B.PV", 50 + way)
    assert trace(c, "S.OP", 1) == pytest.approx(50 - 2 * way * (1 + 1 / 60))


SPLIT = f"""
    A: {{{PI}, pv: 50, sp: 50, mode: AUTO}}
    S: {{type: SPLITRNG, x1: A.OP, from1: 50, to1: 0}}
    COOL: {{type: AO, op: S.OP1, device: plant, address: "holding:0"}}
    HEAT: {{type: AO, op: S.OP2, device: plant, address: "holding:2"}}
"""


@pytest.mark.parametrize(("cool", "heat", "op"), [(60, 0, 20), (0, 40, 70), (0, 0, 50)])
def test_a_split_range_starts_from_its_valves(cool, heat, op):
    field = Field(controller(SPLIT, top=FIELD), COOL=cool, HEAT=heat)
    field.scan(20)
    assert (field.values, field.c.read("A.OP")) == (
        pytest.approx({"COOL": cool, "HEAT": heat}),
        pytest.approx(op),
    )


@pytest.mark.parametrize(
    ("before", "cool", "heat"), [((60, 0), 0, 0), ((0, 0), 60, 0), ((0, 40), 0, 10), ((0, 40), 20, 0)]
)
@pytest.mark.parametrize(
    "text",
    [SPLIT, SPLIT.replace("op: S.OP1", "op: M.OP") + "    M: {type: AUTOMAN, x1: S.OP1}"],
    ids=["direct", "station"],
)
def test_a_split_range_resumes_from_its_valves_though_only_one_moved_in_the_outage(text, before, cool, heat):
    field = Field(controller(text, top=FIELD), COOL=before[0], HEAT=before[1])
    field.scan(5)
    field.up = False
    field.scan(5)
    field.values |= {"COOL": cool, "HEAT": heat}
    field.up = True
    for _ in range(20):
        field.scan(1)
        assert field.values == pytest.approx({"COOL": cool, "HEAT": heat})


@pytest.mark.parametrize("mode", ["MAN", "AUTO"])
def test_moving_a_split_moves_the_primary_and_not_the_valve(mode):
    field = Field(c := controller(SPLIT, top=FIELD), COOL=0, HEAT=40)
    c.write("A.MODE", mode)
    field.scan(5)
    c.write("S.TO2", 80)
    for _ in range(30):
        field.scan(1)
        assert field.values == pytest.approx({"COOL": 0, "HEAT": 40})
    assert c.read("A.OP") == pytest.approx(50 + 0.4 * 30)


def test_a_split_range_crosses_its_split_and_winds_up_only_when_no_valve_can_act():
    field = Field(c := controller(SPLIT, top=FIELD), COOL=60, HEAT=0)
    c.write("HEAT.MODE", "MAN")
    c.write("A.PV", 45)
    field.scan(900)
    assert (field.values["COOL"], c.read("A.ARWOP"), c.read("A.OP")) == (0, "HI", pytest.approx(50, abs=0.4))
    c.write("HEAT.MODE", "CAS")
    field.scan(900)
    assert field.values == {"COOL": 0, "HEAT": 100}


def test_a_ratio_station_follows_the_wild_flow_and_initialises_its_primary_to_the_real_ratio():
    c = controller(
        f"""
        WILD: {{type: NUMERIC, pv: 40}}
        FT: {{type: NUMERIC, pv: 100, pveuhi: 400}}
        A: {{{PI}, pv: 50, sp: 50, mode: AUTO}}
        R: {{type: RATIOCTL, x1: FT.PV, x2: WILD.PV, sp: A.OP, pveuhi: 5, mode: CAS}}
        FC: {{{PI}, pv: FT.PV, sp: R.OP, mode: CAS, pvtrack: true}}
        V: {{type: AO, op: FC.OP, device: plant, address: "holding:0"}}
        """,
        top=FIELD,
    )
    field = Field(c, V=30)
    field.scan(30)
    assert [*values(c, "R.PV R.SP A.OP FC.SP"), field.values["V"]] == pytest.approx([2.5, 2.5, 50, 100, 30])
    c.write("WILD.PV", 60)
    field.scan()
    assert c.read("FC.SP") == pytest.approx(150)
    c.write("FC.MODE", "AUTO")
    c.write("FC.SP", 120)
    field.scan(3)
    assert values(c, "R.SP A.OP") == pytest.approx([2, 40])


def test_a_programme_ramps_soaks_holds_and_starts_from_its_secondary():
    c = controller(f"""
        TT: {{type: NUMERIC, pv: 20, pveuhi: 200}}
        P: {{type: RAMPSOAK, pv: TT.PV, mode: AUTO, segments: [{{to: 60, ramp: 4s, soak: 2s}}, {{to: 40, ramp: 2s}}]}}
        TC: {{{PI}, pv: TT.PV, sp: P.OP, mode: CAS}}
    """)
    assert trace(c, "TC.SP", 2) == pytest.approx([30, 40])
    c.write("P.HOLD", True)
    assert trace(c, "TC.SP", 2) == pytest.approx([40, 40])
    c.write("P.HOLD", False)
    c.write("P.MAXDEV", 15)
    assert trace(c, "TC.SP", 2) == pytest.approx([40, 40])
    c.write("P.MAXDEV", "off")
    assert trace(c, "TC.SP", 7) == pytest.approx([50, 60, 60, 60, 50, 40, 40])
    assert c.read("P.DONE")


@pytest.mark.parametrize("duty", [0, 3, 33.3, 50, 97, 100])
def test_time_proportioning_gives_the_mean_with_no_short_pulse(duty):
    states = trace(controller(f"T: {{type: TPO, op: {duty}, cycle: 20s, minpulse: 3s}}"), "T.STATE", 4000)
    assert states.mean() == pytest.approx(duty / 100, abs=0.002)
    assert all(np.diff(np.flatnonzero(np.diff(states))) >= 3)
