import csv
import os
import re
import signal

import pytest
from playwright.sync_api import expect

from tests.console.operating import HOSTILE, PASSWORD, enter, press, value, visit
from tests.runtime.conftest import Site
from tests.support import serving, wait_for, worker


def test_an_operator_logs_in_changes_mode_and_set_point_and_the_plant_answers(page, system):
    visit(page, system, "overview")
    press(page, "Log in")
    for password, then in ("not the one", "wrong user name or password"), (PASSWORD, "Log out"):
        page.get_by_label("User").fill("ann")
        page.get_by_label("Password").fill(password)
        page.keyboard.press("Enter")
        expect(page.get_by_text(then)).to_be_visible()
    press(page, "FRC114")
    with system.client(system.plant_url) as plant:
        press(page, "MAN")
        press(page, "Confirm")
        enter(page, "FRC114.OP", "13")
        wait_for(lambda: plant["ng_valve"] == 13)
        press(page, "AUTO")
        press(page, "Confirm")
        enter(page, "FRC114.SP", "12")
        wait_for(lambda: abs(plant["ng_flow"] - 12) < 0.01)
    expect(value(page, "FRC114.PV")).to_have_text("12.0")
    page.get_by_role("link", name="Journal", exact=True).click()
    expect(page.get_by_role("row").filter(has_text="FRC114.SP from 10 to 12")).to_contain_text("ann")


def test_a_viewer_is_refused_with_the_reason(page, system):
    visit(page, system, "point?tag=PC106", "vic")
    enter(page, "PC106.SP", "3.1")
    expect(page.locator(".refused")).to_contain_text(re.compile("PC106.SP.*operator", re.IGNORECASE))
    with system.client() as tags:
        assert tags["PC106.SP"] == 3


def test_a_large_move_waits_for_confirmation_and_a_second_enter_cancels_it(page, system):
    visit(page, system, "point?tag=PIC407", "ann")
    enter(page, "PIC407.SP", "5.4")
    expect(page.get_by_role("dialog")).to_contain_text("30% of span")  # 1.8 of 6 bar
    page.keyboard.press("Enter")
    expect(page.get_by_role("dialog")).to_be_hidden()
    enter(page, "PIC407.SP", "3.7")
    expect(value(page, "PIC407.SP")).to_have_text("3.700")
    page.get_by_role("link", name="Journal", exact=True).click()
    expect(page.get_by_role("row").filter(has_text="PIC407.SP")).to_have_text([re.compile("from 3.6 to 3.7")])


def test_an_alarm_is_acknowledged_shelved_and_its_text_stays_text(page, system):
    visit(page, system, "point?tag=TI1", "ann")
    enter(page, "TI1.PV", "90", confirm=True)
    expect(page.locator(".faceplate")).to_contain_text("PVHI UNACK")
    page.locator("#annunciator").click()
    row = page.get_by_role("row").filter(has_text="TI1")
    expect(row).to_contain_text(HOSTILE)
    press(page, "Acknowledge TI1 PVHI")
    expect(row).to_contain_text("ACKED")
    press(page, "Shelve TI1 PVHI")
    press(page, "Confirm")
    expect(page.locator("#annunciator")).to_contain_text("1 shelved")
    press(page, "Unshelve TI1 PVHI")
    expect(row).to_contain_text("UNACK")

    page.get_by_role("link", name="Journal", exact=True).click()
    expect(page.get_by_role("row").filter(has_text="acknowledge").filter(has_text="TI1")).to_contain_text(
        "ann"
    )
    assert page.locator("img").count() == 0
    with page.expect_download() as download:
        press(page, "CSV")
    cells = [cell for line in csv.reader(download.value.path().read_text().splitlines()) for cell in line]
    assert any(cell.startswith("'" + HOSTILE) for cell in cells)
    assert not any(cell.startswith("=") for cell in cells)


def test_a_bad_value_shows_no_number(page, system):
    visit(page, system, "point?tag=TI2", "ann")
    enter(page, "TI2.PV", "nan", confirm=True)
    expect(value(page, "TI2.PV")).to_have_text("BAD")
    expect(page.locator(".gauge .fill")).to_be_hidden()
    enter(page, "TI2.PV", "50", confirm=True)
    expect(value(page, "TI2.PV")).to_have_text("50.0")


def test_a_flag_is_set_from_its_faceplate(page, system):
    visit(page, system, "overview?tag=XS1&search=XS1", "ann")
    expect(value(page, "XS1.PV")).to_have_text("false")
    page.get_by_label("New XS1.PV").select_option("true")
    press(page, "Set XS1.PV")
    press(page, "Confirm")
    expect(value(page, "XS1.PV")).to_have_text("true")


def test_a_predictor_shows_its_prediction_and_a_supervisor_tunes_it(page, system):
    visit(page, system, "point?tag=TC1", "sue")
    expect(value(page, "TC1.PRED")).to_have_text("50.0")  # at rest, it expects the present PV
    expect(value(page, "TC1.MODERR")).to_have_text("0.0")
    enter(page, "TC1.T1", "1.5")
    expect(page.locator(".refused")).to_contain_text("needs a unit")
    enter(page, "TC1.T1", "90s")
    expect(value(page, "TC1.T1")).to_have_text("1.5")


def test_the_overview_reads_only_the_rows_that_it_shows(page, system):
    watched = []
    page.on("websocket", lambda socket: socket.on("framesent", lambda text: watched.append(text)))
    visit(page, system, "overview")
    expect(value(page, "PC106.SP")).to_have_text("3.000")
    assert "ZI77." not in "".join(watched)
    page.get_by_label("Search").fill("zi77")
    expect(value(page, "ZI77.PV")).to_have_text("77.0")
    assert set(re.findall(r'"(\w+)\.', watched[-1])) == {"ZI77"}


def test_a_trend_zooms_and_exports_what_was_recorded(page, system):
    visit(page, system, "trend?pens=ZI7.PV,PC106.MODE&span=60")
    expect(page.locator(".legend")).to_contain_text("AUTO")
    with page.expect_download() as download:
        press(page, "CSV")
    header, *rows = csv.reader(download.value.path().read_text().splitlines())
    assert header == ["time", "ZI7.PV", "PC106.MODE"]
    assert ["7.0", "AUTO"] in [row[1:] for row in rows]
    box = page.locator(".u-over").bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + 50)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] * 3 / 4, box["y"] + 50, steps=3)
    page.mouse.up()
    expect(page.locator(".legend")).to_contain_text("History, not live")
    assert float(re.search(r"span=([\d.]+)", page.url)[1]) == pytest.approx(15, abs=0.5)


def test_the_wiring_runs_from_transmitter_to_valve_and_the_device_is_online(page, system):
    visit(page, system, "wiring?tag=PIC407")
    expect(value(page, "PV407.MODE")).to_have_text("CAS")
    lefts = {
        block.get_attribute("aria-label"): block.bounding_box()["x"] for block in page.locator(".block").all()
    }
    assert sorted(lefts, key=lefts.get) == ["PT106", "PIC407", "PV407"]
    page.get_by_role("link", name="System", exact=True).click()
    expect(page.get_by_role("row").filter(has_text="PLANT")).to_contain_text("Online")


@pytest.mark.parametrize(
    ("part", "cure", "warning"),
    [
        ("console", signal.SIGCONT, "CONNECTION LOST: the console"),
        ("gateway", signal.SIGKILL, "CONNECTION LOST"),
        ("scan", signal.SIGKILL, "THE SCAN HAS STOPPED"),
    ],
)
def test_a_hang_is_unmistakable_and_the_page_recovers_by_itself(page, system, part, cure, warning):
    visit(page, system, "point?tag=ZI5", "ann")
    expect(pv := value(page, "ZI5.PV")).to_have_text("5.0")
    os.kill(pid := system.console.pid if part == "console" else worker(system.process, part), signal.SIGSTOP)
    try:
        expect(page.locator("#lost")).to_contain_text(warning)
        expect(pv).to_have_css("text-decoration-line", "line-through")
    finally:
        os.kill(pid, cure)
    expect(page.locator("#lost")).to_be_hidden()
    expect(pv).to_have_text("5.0")
    expect(pv).to_have_css("text-decoration-line", "none")
    expect(page.locator("#user")).to_have_text("ann")


def test_a_newcomer_acts_on_controller_and_plant_in_the_demo_with_no_login(page, tmp_path):
    site = Site(tmp_path)
    site.edit("anonymous: engineer", "anonymous: operator")
    with serving("dcsblocks", "demo", site.folder, "--speed", 1) as demo:
        password = wait_for(lambda: re.search(r"engineer with (\w+)", demo.output()))[1]
        address = re.search(r"http://\S+", demo.output())[0]
        page.goto(address)
        enter(page, "HS109.SELXINP", "2", confirm=True)
        expect(page.get_by_label("Faceplate PC106")).to_contain_text("INIT")
        press(page, "0.9")
        with site.client(re.search(r"plant is at (\S+)\)", demo.output())[1]) as plant:
            wait_for(lambda: plant["lpg_gain"] == 0.9)

        def post(path, **body):
            return page.request.post(f"{address}/api/{path}", data=body, headers={"Origin": address}).status

        assert post("demo", name="lpg_valve", value=0) == 400
        assert post("write", name="PRC106.K", value="0.5") == 409
        assert post("login", user="engineer", password=password) == 200
        assert post("write", name="PRC106.K", value="0.5") == 200
