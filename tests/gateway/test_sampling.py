import math

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from dcsblocks.gateway.items import revise_interval
from dcsblocks.gateway.sampling import Probe, Sampler, source_of
from tests.gateway.rig import make_image


def test_a_probe_finds_what_the_engine_stored(tmp_path):
    image = make_image(tmp_path)
    point = image.layout.points["PC1"]
    kind = image.layout.kind(point)
    by_code = {"d": st.floats(allow_nan=False), "?": st.booleans(), "b": st.integers(-128, 127)}
    fields = [
        f for f in kind.parameters.values() if f.code in by_code and not f.param.digital and f.name != "pv"
    ]
    sources = [source_of(point, kind, field) for field in fields]

    @settings(
        max_examples=20,
        derandomize=True,
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
    )
    @given(st.tuples(*(by_code[field.code] for field in fields)))
    def check(values):
        for field, value in zip(fields, values, strict=True):
            field.set(image.memory, point.offset, value)
        rows = Sampler(image).take(Probe(sources)).bits.tolist()
        assert tuple(source.decode(*row)[0] for source, row in zip(sources, rows, strict=True)) == values

    check()


@settings(derandomize=True, deadline=None, database=None)
@given(st.floats())
def test_an_interval_is_granted_within_the_limits_and_a_tenth_of_what_was_asked(asked):
    nearest = 10 if math.isnan(asked) else min(max(asked, 10), 3_600_000)
    assert nearest * (1 - 1e-12) <= revise_interval(asked) <= nearest * 1.1
