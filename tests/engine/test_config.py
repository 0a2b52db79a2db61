import pytest
from hypothesis import given
from hypothesis import strategies as st

from dcsblocks import BadInput
from dcsblocks.engine import order
from tests.bench import FIELD, controller

PID = "type: PID, ctlactn: REVERSE"


def test_keys_tags_and_names_match_in_any_case_and_odd_tags_stay_text():
    c = controller("""
        NO: {Type: numeric, PV: 1e-3}
        1E3: {type: Numeric, pv: no.pv}
        0106: {type: NUMERIC, pv: 1e3.Pv}
        fic-101: {type: pid, CtlActn: reverse, Mode: auto, pv: 0106.PV, T1: 90S}
    """)
    assert [c.read(name) for name in ("FIC-101.pv", "fic-101.MODE", "Fic-101.t1")] == [0.001, "AUTO", 1.5]


def test_range_and_unit_come_from_the_source_of_the_pv():
    c = controller(f"""
        PC: {{{PID}, pv: PT.PV}}
        PT: {{type: AI, pveulo: 1, pveuhi: 6, eudesc: bar}}
    """)
    assert [c.read(f"PC.{name}") for name in ("PVEULO", "PVEUHI", "EUDESC", "SPHILM")] == [1, 6, "bar", 6]


def test_all_errors_come_at_once_by_line():
    with pytest.raises(BadInput) as refusal:
        controller(
            f"""\
            PT1: {{type: AI, pveuhigh: 6}}
            PC1: {{{PID}, pv: PT2.PV, t1: 3.5, k: -1}}
            PC2: {{type: PIID}}
            PC3: {{type: PID, pv: PT1.PVV}}
            V1: {{type: AO, device: plant, address: "holding:0"}}
            V2: {{type: AO, device: plant, address: "40002"}}
            PC4: {{{PID}, mode: CAS}}
            PC4: {{{PID}}}
            """,
            top=FIELD,
        )
    lines = [line.partition("controller.yaml:")[2] for line in str(refusal.value).splitlines()]
    assert sorted(lines) == sorted([
        "5: PT1.pveuhigh: unknown key: did you mean pveuhi?",
        "6: PC1.t1: 3.5 needs a unit: write 3.5min or 3.5s",
        "6: PC1.k: -1 is below the lowest allowed, 0",
        "6: PC1.pv: there is no point PT2: did you mean PT1?",
        "7: PC2.type: PIID is not known: did you mean PID?",
        "8: PC3.ctlactn: is required",
        "8: PC3.pv: PT1 has no number PVV: did you mean PV?",
        "10: V2.address: holding:1 is also written by V1: an output has one writer",
        "11: PC4.mode: cannot be CAS: nothing is wired to follow",
        "12: points.PC4: is given twice: it is also on line 11",
    ])  # fmt: skip


@pytest.mark.parametrize(
    ("points", "message"),
    [
        ("SYSTEM: {type: NUMERIC}", "reserved"),
        ("A.B: {type: NUMERIC}", "not a name"),
        ("A: {type: AI, pv: 3}", "computed by the block"),
        ("A: {type: AI, pveulo: 5, pveuhi: 5}", "PVEUHI above PVEULO"),
        ("A: {type: AI, device: plnt, address: '30001'}", "did you mean plant"),
        ("A: {type: AO, device: plant, address: 'input:0'}", "cannot be written"),
        ("A: {type: NUMERIC, period: 1500ms}", "multiple of the scan"),
        (f"A: {{{PID}, sp: 101}}", "above the highest allowed, 100"),
        (f"A: {{{PID}, mode: A.MODE}}", "cannot be wired"),
        (f"A: {{{PID}, sp: B.OP}}\nB: {{{PID}, sp: A.OP}}", "ring of cascades"),
        ("A: {type: DEADTIME, input: 0, td: 1000d}", "over the limit"),
        ("A: {type: LEADLAG, input: 0, tld: 1s}", "a lead needs a lag"),
    ],
)
def test_a_mistake_is_named(points, message):
    with pytest.raises(BadInput, match=message):
        controller(points, top=FIELD)


def test_a_signal_crosses_a_chain_in_one_scan_however_it_is_written():
    c = controller("C: {type: NUMERIC, pv: B.PV}\nB: {type: NUMERIC, pv: A.PV}\nA: {type: NUMERIC}")
    c.write("A.PV", 7)
    c.scan()
    assert c.read("C.PV") == 7


@given(st.lists(st.tuples(st.integers(0, 7), st.integers(0, 7)), max_size=20))
def test_only_wires_in_cycles_are_cut_and_they_alone_read_the_last_scan(edges):
    def reaches(start, goal, lowest):
        """By a path through no point written before `lowest`."""
        seen = {start}
        for _ in range(8):
            seen |= {b for a, b in edges if a in seen and b >= lowest}
        return goal in seen

    cut = order.feedback_edges(8, edges)
    level = order.levels(8, edges, cut)
    assert cut == {(source, reader) for source, reader in edges if reaches(reader, source, reader)}
    assert all((level[source] >= level[reader]) == ((source, reader) in cut) for source, reader in edges)


def test_insecure_may_stand_at_the_top_level():
    top = 'opcua: {listen: "0.0.0.0:4840", anonymous: operator}'
    with pytest.raises(BadInput, match="insecure"):
        controller("A: {type: NUMERIC}", top=top)
    assert controller(
        "A: {type: NUMERIC}", top=f"{top}\ninsecure: true"
    )._image.layout.settings.opcua.insecure
