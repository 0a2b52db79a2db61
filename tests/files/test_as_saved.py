"""Controller files as people and their editors leave them."""

import os

import pytest

from dcsblocks import BadInput
from dcsblocks.engine.build import build
from tests.bench import controller_text
from tests.support import run


def saved(folder, description):
    text = controller_text("T:\n  type: AI\n  ptdesc: TEXT", top="opcua:\ndevices:")
    (path := folder / "c.yaml").write_bytes(text.encode().replace(b"TEXT", description))
    return path


@pytest.mark.parametrize(
    "text", ["Température, °C", "PRESSÃO, regulação", "Größe in m³·h", "þýðing", "a ····· b"]
)
def test_western_text_is_read_as_windows_1252(tmp_path, text):
    assert build(saved(tmp_path, text.encode("cp1252"))).layout.points["T"].texts["ptdesc"] == text


@pytest.mark.parametrize(
    "data",
    ["Давление".encode("cp1251"), "炉膛温度".encode("gbk"), "온도".encode("cp949"), "°C ".encode() + b"\xe9"],
)
def test_other_code_pages_and_mixtures_are_refused_not_garbled(tmp_path, data):
    with pytest.raises(BadInput, match=r"c.yaml:8: .*save it as UTF-8"):
        build(saved(tmp_path, data))


def test_a_comment_may_be_in_another_code_page(tmp_path):
    path = saved(tmp_path, "Header  # Давление\n# Давление".encode("cp1251"))
    assert build(path).layout.points["T"].texts["ptdesc"] == "Header"


def test_an_empty_description_or_section_is_as_good_as_none(tmp_path):
    layout = build(saved(tmp_path, b"")).layout
    assert (layout.points["T"].texts, layout.settings.opcua.listen.port) == ({}, 4840)


def test_check_prints_what_the_terminal_cannot_show(tmp_path):
    path = saved(tmp_path, "Δp".encode())
    result = run("dcsblocks", "check", path, env=os.environ | {"PYTHONIOENCODING": "latin-1"})
    assert result.returncode == 0 and r"\u0394p" in result.stdout
