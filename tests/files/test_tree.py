import pytest
from hypothesis import given
from hypothesis import strategies as st

from dcsblocks.files.errors import BadInput
from dcsblocks.files.tree import parse_yaml, read_yaml
from dcsblocks.files.values import format_duration, parse_duration


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_every_encoding_and_line_end_reads_the_same(tmp_path, encoding, end):
    (path := tmp_path / "a.yaml").write_bytes(f"a: 1{end}unit: °C – 5 €{end}".encode(encoding))
    tree = read_yaml(path)
    assert (tree, tree.places["unit"].line) == ({"a": "1", "unit": "°C – 5 €"}, 2)


def test_scalars_stay_text():
    assert parse_yaml("{NO: 0106, 1E3: yes, x: }", "f") == {"NO": "0106", "1E3": "yes", "x": None}


def test_a_merge_fills_in_what_is_not_given():
    assert parse_yaml("a: &a {k: 1, t: 2}\nb: {<<: *a, K: 3}", "f")["b"] == {"K": "3", "t": "2"}


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}, *a{n}, *a{n}]\n" for n in range(20))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("p:\n  k: 1\n  K: 2", "f:3: p.K: is given twice: it is also on line 2"),
        ("p:\n\tk: 1", "f:2: is indented with a tab"),
        ("a: 1\nb: [1, 2", "not valid YAML"),
        ("a: " + "[" * 40, "nested deeper"),
        ("a: " + "[" * 100_000, "nest"),
        (BOMB, "aliases expand"),
        ("a: &a [*a]", "refers to no complete"),
        ("a: !!python/object/apply:os.getcwd []", "is not allowed"),
        ("a: 1\n---\nb: 2", "f:3: a second YAML document"),
        ("# nothing", "is empty"),
        ("a: 1\nb: \x01", "f:2: holds a control character"),
    ],
    ids=range(11),
)
def test_bad_yaml_is_refused_with_its_place(text, message):
    with pytest.raises(BadInput, match=message):
        parse_yaml(text, "f")


@given(st.text(" \n\t:-[]{},&*!#|>'\"?<a1\u00a0", max_size=40))
def test_any_text_is_read_or_refused(text):
    try:
        assert isinstance(parse_yaml(text, "f"), dict)
    except BadInput as error:
        assert str(error).startswith("f")


@pytest.mark.parametrize(
    ("text", "seconds"), [("500ms", 0.5), ("3.5min", 210), ("2 H", 7200), ("0", 0), ("1e-3s", 0.001)]
)
def test_durations(text, seconds):
    assert parse_duration(text) == seconds


@pytest.mark.parametrize(
    ("text", "cause"), [("3.5", "needs a unit"), ("3m", "unknown unit"), ("3,5min", "comma")]
)
def test_doubtful_durations_are_refused(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_duration(text)


@given(st.floats(1e-4, 1e7))
def test_a_formatted_duration_reads_back(seconds):
    assert parse_duration(format_duration(seconds)) == pytest.approx(seconds, rel=1e-5)
