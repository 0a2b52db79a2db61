import csv
import io

from hypothesis import given, settings
from hypothesis import strategies as st

from dcsblocks.console.records import as_csv, thinned


@settings(derandomize=True)
@given(st.lists(st.none() | st.floats(-1e6, 1e6), min_size=1))
def test_thinning_keeps_the_extremes_the_last_value_and_a_gap(values):
    samples = [(index / 10, value) for index, value in enumerate(values)]
    kept = thinned(samples, 0, 1000)  # ten samples a column
    assert kept == [sample for sample in samples if sample in kept]
    assert kept[-1] == samples[-1] and len(kept) <= 4 * (len(values) // 10 + 1)
    good = [value for value in values if value is not None]
    assert {min(good, default=None), max(good, default=None)} <= {value for _, value in kept}
    assert (None in values) == any(value is None for _, value in kept)


def test_text_is_no_formula_and_a_negative_number_stays_one():
    (row,) = csv.reader(io.StringIO(as_csv([["=A1", "\t+A1", "@A1", "-1+A1", "-1.5e3", -2.0, None]])))
    assert row == ["'=A1", "'\t+A1", "'@A1", "'-1+A1", "-1.5e3", "-2.0", ""]
