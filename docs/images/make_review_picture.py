"""Remake review.png, a simulated patient's page of the review. Needs the `dev` extra and chromium on PATH.

python docs/images/make_review_picture.py
"""

import io
import shutil
import sys
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image
from playwright.sync_api import sync_playwright

import comacast
from comacast.simulation import script_example_stay, simulate_stay

CHROMIUM_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
WIDTH_PX = 1800  # from here on, the EEG stands beside the trends


def main() -> None:
    chromium = shutil.which("chromium") or sys.exit("chromium is not on PATH; install it")
    warnings.simplefilter("ignore", comacast.DataWarning)
    with TemporaryDirectory() as name:
        folder = Path(name)
        simulate_stay(folder / "data", dict(enumerate(script_example_stay("identical-bursts").values(), 9)))
        comacast.review(folder / "data", folder / "review")
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=chromium, args=CHROMIUM_FLAGS)
            page = browser.new_page(viewport={"width": WIDTH_PX, "height": 1100}, offline=True)
            page.goto((folder / "review" / "0001.html").as_uri())
            page.click('[data-hour="13"]')
            page.select_option("#gain", "15")
            page.mouse.move(0, 0)
            height = page.evaluate("document.querySelector('.desk').getBoundingClientRect().bottom") + 10
            shot = page.screenshot(clip={"x": 0, "y": 0, "width": WIDTH_PX, "height": height})
    picture = Image.open(io.BytesIO(shot)).convert("RGB")
    palette = picture.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    palette.save(Path(__file__).with_name("review.png"), optimize=True)


if __name__ == "__main__":
    main()
