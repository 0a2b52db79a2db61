"""What a person does at the console."""

import contextlib
import re

from playwright.sync_api import expect

from tests.support import serving

PASSWORD = "correct horse"
HOSTILE = "=1+1 <img src=x onerror=alert(1)>"


@contextlib.contextmanager
def console(url, *options):
    with serving("dcsblocks", "console", "--url", url, "--listen", "127.0.0.1:0", *options) as process:
        process.address = re.search(r"ready (\S+)", process.output())[1]
        yield process
        assert "Traceback" not in process.output()


def visit(page, system, where, user=None):
    if user:
        login = {"user": user, "password": PASSWORD}
        assert page.request.post(
            f"{system.address}/api/login", data=login, headers={"Origin": system.address}
        ).ok
    page.goto(f"{system.address}/#/{where}")


def value(page, name):
    return page.locator(f'.value[data-name="{name}"]').first


def enter(page, name, text, confirm=False):
    expect(value(page, name)).not_to_have_text("…")
    page.get_by_label(f"New {name}", exact=True).first.fill(text)
    page.keyboard.press("Enter")
    if confirm:
        press(page, "Confirm")


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()
