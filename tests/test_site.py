"""Builds the manual's site, and uses its search and its menu in a browser."""

import os
import shutil
import subprocess
import sysconfig
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from tests.conftest import ROOT

expect = pytest.importorskip("playwright.sync_api", reason="playwright is not installed").expect


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The address of the site, built from a copy of the checkout."""
    copy = tmp_path_factory.mktemp("site") / "checkout"
    unneeded = shutil.ignore_patterns(".git", ".venv", ".*cache", "__pycache__", "build", "local")
    shutil.copytree(ROOT, copy, ignore=unneeded)
    installed = {"ZENSICAL": shutil.which("zensical", path=sysconfig.get_path("scripts"))}
    installed["WITHOUT_RESULTS"] = "1"
    subprocess.run([copy / "scripts/site", "build"], env=os.environ | installed, check=True)
    handler = partial(SimpleHTTPRequestHandler, directory=copy / "build/site")
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


@pytest.fixture
def page(browser, site):
    """The first page in a narrow window. Whatever it asks of another host is stopped, and fails."""
    page, elsewhere = browser.new_page(viewport={"width": 400, "height": 800}), []

    def stop(route):
        elsewhere.append(route.request.url)
        route.abort()

    page.route(lambda url: not url.startswith(site), stop)
    page.goto(site)
    yield page
    page.close()
    assert elsewhere == []


def tab_to(page, name):
    """Presses Tab until that name has the focus, which must never leave the window."""
    for _ in range(30):
        page.keyboard.press("Tab")
        focus = page.locator(":focus")
        expect(focus).to_be_in_viewport()
        if focus.text_content().strip() == name:
            return
    pytest.fail(f"Tab does not reach {name}")


def search(page, query):
    """The links that the search offers, best first."""
    tab_to(page, "Search")
    page.keyboard.press("Enter")
    page.get_by_role("combobox").fill(query)
    hits = page.get_by_role("option")
    hits.first.wait_for()
    return hits.evaluate_all("links => links.map(link => link.pathname + link.hash)")


def test_the_search_finds_a_flag(page):
    assert search(page, "--report")[0].startswith("/docs/command.html")


def test_the_search_finds_an_extension(page):
    assert "/docs/files.html#formats" in search(page, "xlsx")


def test_the_search_puts_the_instructions_first(page):
    assert search(page, "add a method")[0] == "/docs/extending.html#add-a-method"


def test_the_keyboard_reaches_the_menu(page):
    for name in ("Navigation", "Comparing methods", "Extending"):
        tab_to(page, name)
        page.keyboard.press("Enter")
    page.wait_for_url("**/docs/extending.html")
