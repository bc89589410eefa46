from tests.report.browser import assert_fits_screens_and_paper, open_tab


def test_reports_load_without_errors_or_requests_and_fit_the_page(patient_report, table_report):
    paths = [patient_report[0], table_report[0]]
    with open_tab() as (page, requests):
        for path in paths:
            page.goto(path.as_uri())
            widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
            assert len(widths) >= 4 and all(widths)
            assert page.locator("#x, script").count() == 0
            assert_fits_screens_and_paper(page)
    assert requests == [path.as_uri() for path in paths]
