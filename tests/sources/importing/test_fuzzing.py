"""Seeded damage to every kind of input gives a sound result or a `ComacastError`, and never a crash."""

import re
from contextlib import suppress

import numpy as np
import pytest

from comacast import check, import_cohort, import_edf
from comacast.electrodes import ELECTRODES, find_pair
from comacast.errors import ComacastError
from comacast.sources.importing.dates import parse_moments
from comacast.sources.importing.options import parse_hints
from tests.sources.importing.edf_files import make_noise, set_onsets, write_edf
from tests.sources.importing.vendor_files import WRITERS

ROUNDS = 60
WORDS = [
    *(b"", b"0", b"-1", b"1e99", b"1e-99", b"nan", b"inf", b"9" * 30, b"99999999", b"0.001", b"\xff\xfe", b"\0\0"),
    *(b",", b";", b"=", b'"', b"\n", b"[", b"*", b"..", b"/", b"Cz", b"+", b"24:00", b"31.12.9999"),
    "\u00b2\u0663".encode(),
]  # fmt: skip


def damage(content, rng, *, keep_length):
    """Replace some words or bytes, mostly of the header, or cut the end off."""
    for _ in range(rng.integers(1, 4)):
        spans = [match.span() for match in re.finditer(rb"[\w.]+", content[:8000])] or [(0, 0)]
        start, stop = spans[rng.integers(len(spans))]
        word, choice = WORDS[rng.integers(len(WORDS))], rng.random()
        if choice < 0.1:
            return content[: rng.integers(len(content) + 1)]
        if choice < 0.3:
            start, word = rng.integers(min(len(content), 8000) + 1), rng.bytes(2)
        content = (
            content[:start] + word + content[start + len(word) if keep_length or choice < 0.3 else stop :]
        )
    return content


def write_interrupted_edf(stem, channels):
    set_onsets(path := write_edf(stem.with_suffix(".edf"), channels), [0, 1, 50])
    return path


@pytest.mark.parametrize("name", ["EDF+D", *WRITERS])
def test_damaged_recordings(tmp_path, name):
    (folder := tmp_path / "exports").mkdir()
    path = WRITERS.get(name, write_interrupted_edf)(folder / "a", make_noise(3, labels=[*ELECTRODES, "ECG"]))
    files, rng, imported = (
        {file: file.read_bytes() for file in sorted(folder.iterdir())},
        np.random.default_rng(0),
        0,
    )
    for number in range(ROUNDS):
        victim = list(files)[rng.integers(len(files))]
        is_text = victim.suffix in (".vhdr", ".vmrk", ".lay", ".head", ".21E")
        victim.write_bytes(damage(files[victim], rng, keep_length=not is_text))
        with suppress(ComacastError):
            placing = {"start_hour": 5} if number % 2 else {"rosc": "2019-04-03 10:00", "time_zone": "UTC"}
            imported += len(import_edf(tmp_path / "data", [path], patient=str(number), **placing)) > 0
        victim.write_bytes(files[victim])
    assert imported < ROUNDS
    if imported:
        assert "error" not in set(check(tmp_path / "data", deep=True).problems["severity"])


def test_damaged_sheets_and_sidecars(tmp_path):
    (folder := tmp_path / "exports" / "sub-1" / "eeg").mkdir(parents=True)
    write_edf(folder / "sub-1_eeg.edf", make_noise(1))
    files = {
        tmp_path / "sheet.csv": b"Patient,ROSC time,Start hour,Files,Time zone,EEG unit,CPC\n"
        b"1,03/04/2019 10:00,6,eeg/sub-1_eeg.edf,Europe/Oslo,uV,2\n",
        tmp_path / "labels.txt": b"Fp1=Fp1-Cz\nX1=ECG\n",
        folder / "sub-1_eeg.json": b'{"EEGReference": "A1", "PowerLineFrequency": 50}',
        folder.parent / "sub-1_scans.tsv": b"filename\tacq_time\neeg/sub-1_eeg.edf\t2019-04-03T16:00:16Z\n",
    }
    rng, statuses = np.random.default_rng(0), set()
    for _ in range(3 * ROUNDS):
        victim = list(files)[max(rng.integers(-3, len(files)), 0)]
        for file, content in files.items():
            file.write_bytes(damage(content, rng, keep_length=False) if file == victim else content)
        with suppress(ComacastError):
            options = {"sheet": tmp_path / "sheet.csv", "labels": tmp_path / "labels.txt", "dry_run": True}
            statuses |= set(
                import_cohort(tmp_path / "data", tmp_path / "exports", **options).patients["status"]
            )
    assert statuses == {"imported", "failed"}


def test_damaged_dates_labels_and_options():
    rng, read = np.random.default_rng(0), 0
    for _ in range(30 * ROUNDS):
        seed = rng.choice([b"2019-04-03T10:00:16.5+01:00", b"3 Apr 19 1:05 pm", b"43557.5", b"EEG Fp1-F7=Cz"])
        text = damage(bytes(seed), rng, keep_length=False).decode(errors="replace")
        assert (pair := find_pair(text)) is None or all(pair)
        with suppress(ComacastError):
            parse_hints(None, None, None, f"{text}=Fp1", None)
        try:
            read += len(parse_moments(text))
        except ValueError as error:
            assert re.match("(is not|has no) ", str(error))
    assert read
