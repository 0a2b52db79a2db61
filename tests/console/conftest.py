"""One plant, controller, console and browser for each module here."""

import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from dcsblocks.gateway.security.users import Scrypt, User, Users
from tests.console.operating import HOSTILE, PASSWORD, console
from tests.interop.tools import require
from tests.runtime.conftest import Site

EXTRA = f"""
  TI1: {{type: NUMERIC, ptdesc: "{HOSTILE}", pv: 50, pveulo: 0, pveuhi: 100, pvhitp: 80, pvhipr: HIGH}}
  TI2: {{type: NUMERIC, pv: 50, pveulo: 0, pveuhi: 100, pvhitp: 80}}
  TI3: {{type: NUMERIC, pv: 50, pveulo: 0, pveuhi: 100, pvhitp: 80}}
  XS1: {{type: FLAG}}
  TC1: {{type: SMITH, pv: TI2.PV, ctlactn: REVERSE, k: 1, t1: 1min, mgain: 1, tlg1: 1min, td: 1min}}
"""
SPEED = 30
expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def system(tmp_path_factory):
    site = Site(tmp_path_factory.mktemp("console"))
    site.edit("anonymous: engineer", "anonymous: view")
    spares = "".join(f"  ZI{n}: {{type: NUMERIC, pv: {n}}}\n" for n in range(100))
    site.file.write_text(site.file.read_text() + EXTRA + spares)
    site.state, scrypt = site.folder / "controller.state", Scrypt.of(PASSWORD)
    with Users(site.state).edit() as users:
        for name, level in {"ann": "operator", "sue": "supervisor", "vic": "view", "tom": "view"}.items():
            users[name] = User(level=level, scrypt=scrypt)
    with site.plant(SPEED), site.controller(speed=SPEED) as site.process, console(site.url) as site.console:
        site.address = site.console.address
        yield site


@pytest.fixture(scope="module")
def browser():
    """For a module alone: while Playwright runs, no other test can start an event loop."""
    path = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    require(path, "Chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-gpu", "--disable-quic"])


@pytest.fixture
def page(browser):
    """A page whose script errors and breaches of the content policy fail the test."""
    with browser.new_context(viewport={"width": 1280, "height": 800}) as context:
        page, errors = context.new_page(), []
        page.on("pageerror", errors.append)
        page.on("console", lambda message: "Content Security" in message.text and errors.append(message.text))
        yield page
        assert not errors
