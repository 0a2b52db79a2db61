from hypothesis import given
from hypothesis import strategies as st

from dcsblocks.runtime.clock import Deadlines


@given(st.lists(st.tuples(st.floats(0, 0.5), st.floats(0.001, 0.35)), min_size=1, max_size=50))
def test_every_deadline_is_either_scanned_or_counted_and_none_is_made_up(load):
    deadlines, now, scans, slots = Deadlines(1000.0, 0.1), 1000.0, 0, []
    while deadlines.due < 1060 - 1e-6:
        late, busy = load[scans % len(load)]
        assert deadlines.due >= now - 1e-9
        now = deadlines.due + late
        deadlines.begin(now)
        slots.append(round((deadlines.due - 1000) * 10))
        now += busy
        deadlines.end(now)
        scans += 1
    assert len(set(slots)) == scans
    assert scans + deadlines.overruns == round((deadlines.due - 1000) * 10)
    assert 600 <= scans + deadlines.overruns <= 609
