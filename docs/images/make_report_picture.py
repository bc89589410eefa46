"""Remake report.png, parts of one simulated patient's report. Needs the `dev` extra and chromium on PATH.

python docs/images/make_report_picture.py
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
from comacast.simulation import simulate_cohort

CHROMIUM_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
COLUMNS = [
    ["What it means and what it rests on", "How the probability developed", "Coverage and rejected data"],
    ["EEG from the chosen window", "Delta-band ciPLV network"],
]
ARRANGE = """columns => {
    const sections = [...document.querySelectorAll('section')];
    const find = title => sections.find(section => section.firstElementChild.textContent == title);
    const boxes = columns.map(titles => {
        const box = document.createElement('div');
        box.append(...titles.map(find));
        return box;
    });
    boxes[0].prepend(document.querySelector('header'));
    document.body.replaceChildren(...boxes);
    document.body.style = 'display: grid; grid: auto / 1fr 1fr; gap: 3rem; max-width: none; padding: 1.5rem';
}"""


def write_example_report(folder: Path) -> Path:
    """Hold out the first patient whose last EEG shows burst-suppression, and train on the others."""
    last = simulate_cohort(folder / "train").query("hour < 72").groupby("patient").last()
    patient = last.index[last["background"] == "burst-suppression"][0]
    shutil.move(folder / "train" / patient, folder / "test" / patient)
    comacast.train(folder / "train", folder / "model", config={})
    comacast.write_report(folder / "model", folder / "test", patient, folder / "report.html")
    return folder / "report.html"


def main() -> None:
    chromium = shutil.which("chromium") or sys.exit("chromium is not on PATH; install it")
    warnings.simplefilter("ignore", comacast.DataWarning)
    with TemporaryDirectory() as folder:
        report = write_example_report(Path(folder))
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=chromium, args=CHROMIUM_FLAGS)
            page = browser.new_page(viewport={"width": 1800, "height": 600}, offline=True)
            page.goto(report.as_uri())
            page.evaluate(ARRANGE, COLUMNS)
            picture = Image.open(io.BytesIO(page.screenshot(full_page=True))).convert("RGB")
    palette = picture.quantize(256, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
    palette.save(Path(__file__).with_name("report.png"), optimize=True)


if __name__ == "__main__":
    main()
