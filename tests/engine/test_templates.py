"""Templates and included files."""

import os
import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dcsblocks import BadInput
from dcsblocks.engine.build import build
from dcsblocks.engine.templates import expand
from dcsblocks.files.sources import Sources
from dcsblocks.files.tree import parse_yaml
from tests.support import ROOT

TOP = "format: 1\nscan: 1s\n"
LOOPS = """\
format: 1
templates:
  loop:
    parameters: {gain, reset: 1min, text: Loop $(name)}
    points:
      T$(name): {type: AI, ptdesc: $(text)}
      C$(name): {type: PID, pv: T$(name).PV, ctlactn: REVERSE, k: $(gain), t1: $(Reset)}
  pair:
    parameters: {gain: 2}
    points:
      $(name)A: {template: loop, gain: $(gain)}
      $(name)B: {Template: LOOP, Gain: 3, reset: 30s, text: $$(cost) in $}
"""
ONE = "points: {A: {type: AI}}"


def load(main, **others):
    bundle = {f"{name}.yaml": text for name, text in {"loops": LOOPS, **others}.items()}
    return build(Sources(Path("main.yaml"), {"main.yaml": TOP + main, **bundle}))


def refusal(main, **others):
    with pytest.raises(BadInput) as caught:
        load(main, **others)
    return str(caught.value)


def test_nested_templates_give_what_writing_it_out_gives():
    short = load("include: loops.yaml\npoints: {1: {template: pair}}")
    long = load("""points:
      T1A: {type: AI, ptdesc: Loop 1A}
      C1A: {type: PID, pv: T1A.PV, ctlactn: REVERSE, k: 2, t1: 1min}
      T1B: {type: AI, ptdesc: $(cost) in $}
      C1B: {type: PID, pv: T1B.PV, ctlactn: REVERSE, k: 3, t1: 30s}
    """)
    assert (short.layout, short.memory) == (long.layout, long.memory)


def test_the_manuals_example_loads():
    text = re.search(
        r"## Templates.*?```yaml\n(.*?)```", (ROOT / "docs/configuration.md").read_text(), re.DOTALL
    )
    layout = load(text[1].removeprefix(TOP)).layout
    assert layout.points["FC102"].wires == {"pv": "FT102.PV", "sp": "FT101.PV"}
    assert {str(c.address) for c in layout.channels} == {"input:0", "input:2", "holding:0", "holding:2"}


def test_a_list_passes_through_a_parameter():
    tree = parse_yaml(
        "t: {T: {parameters: {a}, points: {P: {x: $(a)}}}}\np: {U: {template: T, a: [1, 2]}}", "f"
    )
    assert expand(tree["t"], [tree["p"]], []).points == {"P": {"x": ["1", "2"]}}


@given(st.text("ab$()\\1{}: ", min_size=1).map(str.strip))
def test_a_value_is_filled_in_once_and_as_it_is(text):
    program = load(f"include: loops.yaml\npoints:\n  1: {{template: loop, gain: 1, text: '{text}'}}")
    assert program.layout.points["T1"].texts["ptdesc"] == text


def test_an_error_names_the_templates_line_and_every_use():
    assert refusal(
        "include: loops.yaml\npoints:\n  1: {template: pair}\n  2: {template: pair, gain: -1}"
    ) == ("loops.yaml:7: C2A.k: -1 is below the lowest allowed, 0 (used at loops.yaml:11, from main.yaml:6)")


@pytest.mark.parametrize(
    ("points", "message"),
    [
        ("1: {template: lop}", "main.yaml:5: template: there is no template lop: did you mean loop?"),
        ("1: {template: loop}", "main.yaml:5: 1.gain: is required by loop"),
        ("1: {template: loop, gain: }", "main.yaml:5: 1.gain: needs a value"),
        (
            "1: {template: pair, gian: 1}",
            "main.yaml:5: 1.gian: pair has no such parameter: did you mean gain?",
        ),
        (
            "t1a: {type: AI}\n  1: {template: pair}",
            "loops.yaml:6: points.T1A: is given twice: it is also at main.yaml:5"
            " (used at loops.yaml:11, from main.yaml:6)",
        ),
    ],
)
def test_a_faulty_use_gives_one_error_and_none_for_wires_to_it(points, message):
    assert refusal(f"include: loops.yaml\npoints:\n  {points}\n  Z: {{type: NUMERIC, pv: T1A.PV}}") == message


@pytest.mark.parametrize(
    ("template", "message"),
    [
        ("{points: {A$(nam): {type: AI}}}", "$(nam) is not a parameter: did you mean name?"),
        ("{points: {A: {type: AI, ptdesc: $name}}}", "$name is not filled in: write $(name)"),
        ("{points: {A${name}: {type: AI}}}", "as $(name), not ${name}"),
        ("{parameters: {a: $(b), b: 1}, points: {A: {type: AI}}}", "$(b) is not a parameter"),
        ("{parameters: {a: [1]}, points: {A$(a): {type: AI}}}", "cannot be a list"),
        ("{parameters: {a: TF}, points: {A: {type: AI, $(a): 1s, tf: 2s}}}", "gives the key TF twice"),
        ("{parameters: {name: 1}, points: {A: {type: AI}}}", "name cannot name a parameter"),
        ("{parameter: {}, points: {A: {type: AI}}}", "did you mean parameters?"),
        ("{points: {A: {template: t}}}", "goes round in a circle: t uses t"),
        ("{parameters: {a: t}, points: {A: {template: $(a)}}}", "cannot choose the template"),
        ("{parameters: {a: {template: t}}, points: {A: $(a)}}", "cannot choose the template"),
        ("{points: {}}", "templates.t.points"),
        ("3", "should hold `points`"),
    ],
)
def test_a_faulty_template_is_named(template, message):
    assert message in refusal(f"templates:\n  t: {template}\npoints: {{U: {{template: t}}}}")


def tower(levels, points):
    """Templates that each use the next."""
    lines = [
        f"  t{n}: {{parameters: {{a: x}}, points: {{{points.replace('NEXT', f't{n + 1}')}}}}}"
        for n in range(levels)
    ]
    last = f"  t{levels}: {{parameters: {{a: x}}, points: {{P$(name): {{type: AI}}}}}}"
    return "\n".join(["templates:", *lines, last, "points: {U: {template: t0}}"])


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        (tower(12, ", ".join(f"$(name){n}: {{template: NEXT}}" for n in range(10))), "500,000 points"),
        (tower(12, f"A: {{template: NEXT, a: {'$(a)' * 30}}}"), "64 MiB"),
        (tower(12, f"A: {{template: NEXT, a: [{'$(a), ' * 30}]}}"), "64 MiB"),
        (tower(2000, "A: {template: NEXT}"), "limit of 16"),
    ],
    ids=["points", "text", "lists", "depth"],
)
def test_expansion_has_limits(text, limit):
    assert limit in refusal(text)


@pytest.mark.parametrize(
    ("main", "other", "message"),
    [
        ("include: lops.yaml", "", "main.yaml:3: include: lops.yaml: is not among the files sent: did you mean loops.yaml?"),
        ("include: /a.yaml", "", "main.yaml:3: include: /a.yaml is an absolute path"),
        ("include: [[a]]", "", "main.yaml:3: include: should be a file's name"),
        ("include: a.yaml", "format: 1\ninclude: ./main.yaml", "a.yaml:2: include: goes round in a circle"),
        ("include: a.yaml", ONE, "a.yaml:1: format: is required"),
        ("include: a.yaml", f"{TOP}{ONE}", "a.yaml:2: scan: belongs in the main file"),
        ("include: a.yaml", "format: 1\npionts: {}", "a.yaml:2: pionts: unknown key: did you mean points?"),
        ("include: a.yaml", "format: 1\ndevices: {d: {driver: modbus}}", "a.yaml:2: devices.d.address: is required"),
        (f"include: a.yaml\n{ONE}", f"format: 1\n{ONE}", "main.yaml:4: points.A: is given twice: it is also at a.yaml:2"),
        ("include: [loops.yaml, a.yaml]", LOOPS, "a.yaml:3: templates.loop: is given twice: it is also at loops.yaml:3"),
    ],
)  # fmt: skip
def test_a_faulty_include_is_named(main, other, message):
    assert message in refusal(main, a=other)


def test_files_read_from_disk_load_again_from_the_bundle_alone(tmp_path):
    texts = {
        "site/main.yaml": f"{TOP}include: [areas/a.yaml, areas\\b.yaml]",
        "site/areas/a.yaml": "format: 1\ninclude: ../../loops.yaml\npoints: {1: {template: pair}}",
        "site/areas/b.yaml": "format: 1\ninclude: [../../loops.yaml]\npoints: {N: {type: NUMERIC, pv: T1A.PV}}",
        "loops.yaml": LOOPS,
    }
    (tmp_path / "site/areas").mkdir(parents=True)
    for name, text in texts.items():
        (tmp_path / name).write_text(text, encoding="utf-16", newline="\r\n")
    first = build(sources := Sources(tmp_path / "site/main.yaml"))
    assert set(sources.texts) == {"main.yaml", "areas/a.yaml", "areas/b.yaml", "../loops.yaml"}
    assert build(Sources(Path(sources.main), sources.texts)).layout == first.layout
    del sources.texts["../loops.yaml"]
    with pytest.raises(BadInput, match="not among the files sent"):
        build(Sources(tmp_path / "site/main.yaml", sources.texts))


def test_a_missing_file_or_a_pipe_is_refused_at_the_include(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    (tmp_path / "area.yaml").touch()
    (tmp_path / "main.yaml").write_text(f"{TOP}include:\n- aera.yaml\n- pipe")
    with pytest.raises(
        BadInput, match=r":4: include: .*did you mean area.yaml\?\n.*:5: .*not an ordinary file"
    ):
        build(tmp_path / "main.yaml")
