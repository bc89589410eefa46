import shutil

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


def test_reports_load_without_errors_or_requests_and_fit_the_page(patient_report, table_report):
    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs chromium on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET_FLAGS)
        page, problems, requests = browser.new_page(offline=True), [], []
        page.on("console", lambda message: problems.append(message.text))  # a blocked load is logged here
        page.on("pageerror", lambda error: problems.append(error))
        page.on("request", lambda request: requests.append(request.url))
        paths = [patient_report[0], table_report[0]]
        for path in paths:
            page.goto(path.as_uri())
            widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
            assert len(widths) >= 4 and all(widths)
            assert page.locator("#x, script").count() == 0
            for media, width in [("screen", 1200), ("screen", 400), ("print", A4_TEXT_WIDTH_PX)]:
                page.emulate_media(media=media)
                page.set_viewport_size({"width": width, "height": 900})
                assert page.evaluate("document.documentElement.scrollWidth") <= width
        browser.close()
    assert problems == []
    assert [url for url in requests if not url.startswith("data:")] == [path.as_uri() for path in paths]
