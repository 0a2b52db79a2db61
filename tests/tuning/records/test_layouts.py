from datetime import datetime, timedelta

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from dcsblocks.files.errors import BadInput
from dcsblocks.tuning.records import cells
from dcsblocks.tuning.records.log import Layout, Log
from dcsblocks.tuning.records.roles import choose
from tests.tuning.identify.logs import T, answer, held

U, Y = held(), answer().round(2)
START = datetime(2026, 3, 4, 23, 52)


def rows(form):
    return [
        form.format(t=t, ms=t * 1000, d=START + timedelta(seconds=t), u=u, y=y, day=46085.99 + t / 86400)
        for t, u, y in zip(T, U, Y, strict=True)
    ]


def commas(lines):
    return [line.replace(".", ",") for line in lines]


def read(folder, lines, encoding="utf-8", **layout):
    (path := folder / "log.csv").write_text("\n".join(lines), encoding=encoding)
    return choose(Log(path, Layout(**layout)), [], [])


def assert_whole(test):
    assert test.outputs[0].t == approx(T, abs=1e-3)
    assert test.outputs[0].v == approx(Y)
    assert test.inputs[0].at(T + 0.01) == approx(U)


PLAIN = rows("{t},{u},{y}")
LAYOUTS = {
    "seconds": ["time,OP,PV", *PLAIN],
    "milliseconds": ["Time (ms),PV,OP", *rows("{ms},{y},{u}")],
    "units row": ["Time,OP,PV", "ms,%,degC", *rows("{ms},{u},{y}")],
    "no header": PLAIN,
    "spaces": ["# t OP PV", *rows("{t:8} {u:8} {y:8}")],
    "PV named Input": ["time,Setpoint,Input,Output", *rows("{t},60,{y},{u}")],
    "newest first": ['"Timestamp","OP","PV"', *commas(rows('"{d:%d/%m/%Y %X}","{u:.3f}","{y:.3f}"'))[::-1]],
    "PLC trend": [
        'Trend Name:,"TIC1"',
        'Sample Period:,"5000 ms"',
        "",
        "Header:,Date,Time,OP,PV",
        *rows('Data,"{d:%m/%d/%Y}","{d:%X};000",{u},{y}'),
    ],
    "PLC trend with no quotes": ["Header:,Date,Time,OP,PV", *rows("Data,{d:%m/%d/%Y},{d:%X};000,{u},{y}")],
    "twelve hours": ["Time,OP,PV", *rows("{d:%m/%d/%y %I:%M:%S %p},{u},{y}")],
    "ISO": ["Time;OP;PV", *commas(rows("{d:%Y-%m-%dT%X}+01:00;{u};{y}"))],
    "past midnight with no date": ["Time,OP,PV", *rows("{d:%X},{u},{y}")],
    "spreadsheet days": ["Time,OP,PV", *rows("{day},{u},{y}")],
    "quality columns": ["Time,OP,OP Quality,PV,PV Quality", *rows("{t},{u},192,{y},192")],
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_every_layout_gives_the_same_signals(tmp_path, name):
    test = read(tmp_path, LAYOUTS[name])
    assert_whole(test)
    assert test.warnings == []


def test_status_words_are_left_out_and_reported(tmp_path):
    lines = ["Trend export", "", "Timestamp\tOP\tPV", *rows("{d:%d-%b-%y %X}\t{u}\t{y}")]
    test = read(tmp_path, [*lines, "05-Mar-26 00:20:00\t35\tI/O Timeout"], "utf-16")
    assert_whole(test)
    assert "line 264: I/O Timeout" in test.warnings[0]


def test_a_row_for_each_tag_with_the_input_logged_on_change(tmp_path):
    moves = [rows('"OP";"{d:%d.%m.%Y %X}";{u:g};1')[i] for i in (0, 20, 140)]
    ends = ['"PV";"05.03.2026 00:13:40";0;0', '"$RT_OFF$";"05.03.2026 00:13:45";0;2']
    lines = ["VarName;TimeString;VarValue;Validity", *moves, *rows('"PV";"{d:%d.%m.%Y %X}";{y};1'), *ends]
    test = read(tmp_path, lines)
    assert_whole(test)
    assert "left out 1 marked bad" in test.warnings[0]
    assert "OP is first logged 100s in" in read(tmp_path, lines[:1] + lines[2:]).warnings[1]


def test_without_times_the_period_is_asked_for(tmp_path):
    for header in (["OP,PV"], []):
        with pytest.raises(BadInput, match="--period"):
            read(tmp_path, header + rows("{u},{y}"))
        assert_whole(read(tmp_path, header + rows("{u},{y}"), period=5))


def test_dates_that_read_both_ways_are_not_guessed(tmp_path):
    lines = ["Date,OP,PV", *(f"{day:02}/01/2026,{int(day > 3)},{day * day}" for day in range(1, 13))]
    with pytest.raises(BadInput, match=r"log.csv:2: .*--dates"):
        read(tmp_path, lines)
    assert read(tmp_path, lines, dates="dmy").outputs[0].t[1] == 86400


def test_a_comma_that_reads_both_ways_is_not_guessed(tmp_path):
    lines = ["time,OP,PV", *commas(rows('{t:g},{u:g},"{y:.3f}"'))]
    with pytest.raises(BadInput, match="--decimal"):
        read(tmp_path, lines)
    assert_whole(read(tmp_path, lines, decimal="comma"))
    assert read(tmp_path, lines, decimal="point").outputs[0].v == approx(1000 * Y)


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ([], "no rows of numbers"),
        (["time,OP,PV", *commas(PLAIN)], "decimal comma needs quotes"),
        (["time,OP,PV", *PLAIN, *rows("{t},{u},1{y}")[100:]], "time goes back"),
        (["time,OP,PV", *rows("{d:%Y-%m-%d %H:%M},{u},{y}")], "many values for one time"),
        (["time,OP,PV", *rows("{d:%M:%S},{u},{y}")], "--time-unit"),
        (["time,a,b", *rows("{t},{y},{y}")], "give --input and --output"),
        (["time,OP,PV", *PLAIN[:50], '250,"50,66', *PLAIN[51:]], "quotation mark"),
    ],
)
def test_a_refusal_names_the_cause(tmp_path, lines, cause):
    with pytest.raises(BadInput, match=cause):
        read(tmp_path, lines)


def test_a_workbook_and_its_limits(tmp_path, monkeypatch):
    book = openpyxl.Workbook()
    for sheet in (book.active, book.create_sheet("Second")):
        for row in [["Step test"], [], ["Time", "OP", "PV"]]:
            sheet.append(row)
        for t, u, y in zip(T, U, Y, strict=True):
            sheet.append([START + timedelta(seconds=t), u, y])
    book.save(path := tmp_path / "log.xlsx")
    assert_whole(choose(Log(path, Layout(sheet="Second")), [], []))
    with pytest.raises(BadInput, match="--sheet"):
        Log(path, Layout())
    monkeypatch.setattr(cells, "MOST_BYTES", 1000)
    with pytest.raises(BadInput, match="unpacks to more"):
        Log(path, Layout())
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(BadInput, match="not a readable xlsx"):
        Log(path, Layout())


@settings(max_examples=150, deadline=None, derandomize=True)
@given(
    st.sampled_from(list(LAYOUTS)),
    st.integers(0, 40),
    st.integers(0, 30),
    st.text('019,.;:"\t /-e#a\n', max_size=6),
)
def test_a_damaged_line_is_refused_or_costs_few_rows(tmp_path_factory, name, row, at, junk):
    lines = list(LAYOUTS[name])
    lines[row] = lines[row][:at] + junk + lines[row][at + 1 :]
    try:
        test = read(tmp_path_factory.getbasetemp(), lines)
    except BadInput as error:
        assert "log.csv" in str(error)
    else:
        assert len(test.outputs[0].t) > len(T) - 8
