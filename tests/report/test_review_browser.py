import re

import numpy as np
import pytest

from comacast.cohort.patients import load_patient
from comacast.loading import read_bipolar
from comacast.methods.reading.steps import EEG_BAND
from tests.report.browser import assert_fits_screens_and_paper, open_tab
from tests.report.pages import HOSTILE_ID


@pytest.fixture(scope="module")
def tab():
    with open_tab() as opened:
        yield opened


@pytest.fixture
def visit(tab, reviewed):
    page, requests = tab

    def go(name):
        page.goto("about:blank")
        requests.clear()
        page.goto((reviewed.index.parent / name).as_uri())
        return page

    yield go
    assert all(url.startswith(reviewed.index.parent.as_uri()) and ".html" in url for url in requests)


def read_trace_mm(page, channel):
    path = page.locator(f'[data-channel="{channel}"] .trace').get_attribute("d")
    return np.array([point.split() for point in path[1:].split("L")], float).T


def point_at(page, hour, share=0.5):
    """Where that share of an hour lies in the trends."""
    page.locator("#rows").scroll_into_view_if_needed()
    box, rows = page.locator(f'[data-hour="{hour}"]').bounding_box(), page.locator("#rows").bounding_box()
    return box["x"] + share * box["width"], rows["y"] + 150


def test_every_page_loads_alone_and_fits(visit, tab, reviewed):
    for path in reviewed.index.parent.glob("*.html"):
        page = visit(path.name)
        assert tab[1] == [path.as_uri()]
        assert page.locator("hr").count() == 0
        assert_fits_screens_and_paper(page)


def test_a_click_on_any_hour_shows_its_eeg(visit, reviewed):
    page = visit("0001.html")
    assert page.inner_text("#eeg-title") == "Hour 12: suppressed"  # the hour behind the call
    assert "shown here: heartbeat" in page.inner_text("#eeg-reading")
    traces = set()
    for hour, pattern in reviewed.hours.query("patient == '0001'")[["hour", "pattern"]].values:
        page.click(f'[data-hour="{hour}"]')
        assert page.inner_text("#eeg-title") == f"Hour {hour}: {pattern.replace('-', ' ')}"
        assert f"_{hour:03d}_EEG" in page.inner_text("#eeg-source")
        assert page.locator("#traces [data-channel] path").count() == 19
        assert page.locator('[data-channel="ECG"]').bounding_box()["y"] < page.viewport_size["height"]
        traces.add(read_trace_mm(page, "F3-C3").tobytes())
    assert len(traces) == 5

    page.mouse.click(*point_at(page, 30, 0.9))
    assert page.inner_text("#eeg-title") == "Hour 30, in part: uninterpretable"
    assert "unplugged" in page.inner_text("#eeg-reading")
    page.click("#excerpts [value=low-voltage]")
    assert page.inner_text("#eeg-title") == "Hour 30: low voltage"


def test_traces_are_the_recording_at_the_stated_gain_with_negative_up(visit, ward):
    page = visit(f"{HOSTILE_ID}.html")
    start_s = int(re.search(r"from second (\d+)", page.inner_text("#eeg-source"))[1])
    [recording] = load_patient(ward, HOSTILE_ID).recordings
    signals = read_bipolar(recording, EEG_BAND, start_s=start_s, stop_s=start_s + 10)
    microvolts = signals.microvolts[signals.names.index("Fp1-T3")]
    for key, uv_per_mm, bar_uv in [("Escape", 7, 50), ("+", 5, 50), ("+", 3, 20), ("-", 5, 50)]:
        page.keyboard.press(key)
        x_mm, y_mm = read_trace_mm(page, "Fp1-T3")[:, ::3]
        np.testing.assert_allclose(np.diff(x_mm), 0.3, atol=0.011)
        np.testing.assert_allclose((y_mm - y_mm.mean()) * uv_per_mm, microvolts - microvolts.mean(), atol=0.2)
        assert np.median(y_mm) - y_mm.min() > 2 * (y_mm.max() - np.median(y_mm))
        assert page.locator(".scale-bar text").all_text_contents() == [f"{bar_uv} µV", "1 s"]
        box = page.evaluate(
            "(({width, height}) => [width, height])(document.querySelector('.scale-bar path').getBBox())"
        )
        assert box == pytest.approx([30, bar_uv / uv_per_mm], abs=0.01)


def test_hovering_and_the_keys_give_values(visit):
    page = visit("0001.html")
    page.mouse.move(*point_at(page, 13))
    assert re.match(
        r"13:02 after ROSC: suppressed\naEEG: left \d-\d µV.*ratio: 100%", page.inner_text("#tip"), re.S
    )
    page.mouse.move(*point_at(page, 31))
    assert "Set aside: unplugged" in page.inner_text("#tip") and "aEEG" not in page.inner_text("#tip")
    page.hover('[data-hour="13"]')
    assert "Your reader: low voltage" in page.inner_text("#tip")
    page.mouse.move(0, 0)

    page.focus("#zoom")
    page.keyboard.press("Tab")
    for key, hour in [
        ("ArrowRight", 13),
        ("ArrowRight", 30),
        ("End", 662),
        ("ArrowRight", 662),
        ("Home", 12),
    ]:
        page.keyboard.press(key)
        assert page.inner_text("#eeg-title").startswith(f"Hour {hour}:")
        assert page.evaluate("document.activeElement.dataset.hour") == str(hour)
    for _ in range(6):
        page.keyboard.press("Shift+ArrowRight")
    assert page.inner_text("#tip").startswith("13:00 after ROSC")

    page.uncheck("#close-gaps")
    assert page.locator('[data-hour="662"]').bounding_box()["width"] < 3
    page.select_option("#zoom", "6")
    assert page.locator("#hours button").count() == 2
    page.click("#next")
    assert page.locator("#hours button").evaluate_all("all => all.map(b => b.dataset.hour)") == ["30", "31"]


def test_the_index_filters_and_leads_to_each_patient_and_hour(visit):
    page = visit("index.html")
    shown = page.locator("#patients tbody tr:visible th")
    page.click("#calls [value=good]")
    assert shown.all_inner_texts() == ["0002"]
    page.click('#calls [value=""]')
    page.fill("#search", "Seiz")
    assert shown.all_inner_texts() == ["0001"]
    page.locator(".strip .uninterpretable").first.click()
    page.wait_for_url("**/0001.html#hour-31")
    assert page.inner_text("#eeg-title") == "Hour 31: uninterpretable"
    for patient in ("index", HOSTILE_ID):
        page.click("text=All patients")
        page.get_by_role("link", name=patient, exact=True).click()
        assert page.inner_text("h1:has(bdi)") == f"Patient {patient}"
