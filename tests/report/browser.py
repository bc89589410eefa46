"""Chromium, offline, with a record of all that a page asks for or complains of."""

import shutil
from contextlib import contextmanager

import pytest

QUIET_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
A4_TEXT_WIDTH_PX = 688


@contextmanager
def open_tab():
    """Yields the page and the list of its requests. Fails at the end if it logged anything."""
    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs chromium on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET_FLAGS)
        page, problems, requests = browser.new_page(offline=True), [], []
        page.on("console", lambda message: problems.append(message.text))  # a blocked load is logged here
        page.on("pageerror", lambda error: problems.append(error))
        page.on("request", lambda request: request.url.startswith("data:") or requests.append(request.url))
        yield page, requests
        browser.close()
    assert problems == []


def assert_fits_screens_and_paper(page):
    for media, width in [("print", A4_TEXT_WIDTH_PX), ("screen", 400), ("screen", 1200)]:
        page.emulate_media(media=media)
        page.set_viewport_size({"width": width, "height": 900})
        assert page.evaluate("document.documentElement.scrollWidth") <= width, (page.url, media)
