import shutil
from dataclasses import replace

import mne
import numpy as np
import pandas as pd
import pytest

import comacast
from comacast.loading import read_bipolar
from comacast.methods.patterns.rule import judge_stay
from comacast.methods.reading.steps import EEG_BAND
from comacast.patterns.classes import PATTERNS
from comacast.pipeline.workers import Runtime
from comacast.report.review.accuracy import describe_accuracy
from comacast.report.review.excerpts import list_excerpts
from comacast.report.review.files import name_stems
from comacast.report.review.legend import LOOKS
from comacast.report.review.stay import read_stay
from comacast.simulation import Scene, simulate_stay
from tests.cohorts import add_patient, add_recording, noise_eeg
from tests.report.pages import HOSTILE_ID, read_words


def read_page(reviewed, stem):
    return read_words((reviewed.index.parent / f"{stem}.html").read_text(encoding="utf-8"))


def test_pages_carry_the_call_and_what_limits_it(reviewed):
    for stem in ("index", "0001", "0002", "index_", HOSTILE_ID):
        words = read_page(reviewed, stem)
        for limit in ("not a medical device", "not been compared with human readers", "93%", "sedation"):
            assert limit in words
        assert ("simulated" in words) == (stem in ("index", "0001", "0002"))
        assert ("reduced montage" in words) == (stem in ("index", HOSTILE_ID))
    assert "The call is poor Suppressed in hour 12" in read_page(reviewed, "0001")
    assert "47% (42-51) 100% (99-100)" in read_page(reviewed, "0001")
    assert "0001_004_031_EEG.hea: is uninterpretable" in read_page(reviewed, "0001")
    assert "no published figure for hour 8" in read_page(reviewed, "0002")
    assert "No usable EEG The call is indeterminate" in read_page(reviewed, "index_")
    assert "Too little usable EEG The call is indeterminate" in read_page(reviewed, HOSTILE_ID)


@pytest.mark.parametrize(
    ("patterns", "sensitivities", "own_figure"),
    [
        ({12: "identical-bursts", 13: "suppressed"}, ["47%"], True),
        ({24: "suppressed", 48: "suppressed"}, ["30%", "22%"], True),
        ({18: "suppressed", 19: "suppressed", 24: "burst-suppression"}, [], False),
        ({23: "suppressed", 24: "suppressed"}, ["30%"], False),
        ({600: "suppressed"}, [], False),
        ({12: "continuous"}, ["50%"], True),
        ({11: "continuous", 24: "continuous"}, [], False),
        ({12: "suppressed", 13: "suppressed", 20: "continuous"}, [], None),
    ],
)
def test_accuracy_is_given_only_for_that_pattern_at_that_hour(ward, patterns, sensitivities, own_figure):
    rows = [
        {"hour": hour, "pattern": p, **dict.fromkeys(PATTERNS, 0.0), p: 5.0} for hour, p in patterns.items()
    ]
    hours = pd.DataFrame(rows)
    stay = replace(read_stay(ward, "index", 72, Runtime()), hours=hours, verdict=judge_stay(hours))
    text, figures = describe_accuracy(stay)
    assert [figure.sensitivity[:3] for figure in figures] == sensitivities
    assert ("no published figure" in text, "None applies" in text) == (
        own_figure is False,
        own_figure is None,
    )


def test_no_file_depends_on_the_outcome_or_names_a_folder(reviewed, ward, tmp_path):
    shutil.copytree(ward / "0002", tmp_path / "data" / "0002")
    with (tmp_path / "data/0002/0002.txt").open("a") as stream:
        stream.write("Outcome: Poor\nOutcome: died\nCPC: 7\nFinal result - dead\n")
    comacast.review(tmp_path / "data", tmp_path / "out")
    for name in ("0002.html", "annotations/0002-patterns.txt"):
        assert (tmp_path / "out" / name).read_bytes() == (reviewed.index.parent / name).read_bytes()
    for path in reviewed.index.parent.rglob("*.*"):
        assert (
            b"secret folder" not in path.read_bytes() and ward.parent.name.encode() not in path.read_bytes()
        )


def test_annotations_open_in_mne_and_line_up_with_a_recording(reviewed):
    folder = reviewed.index.parent / "annotations"
    annotations = mne.read_annotations(folder / "0001-patterns.txt")
    epochs = reviewed.epochs.query("patient == '0001'")
    by_class = pd.Series(annotations.duration).groupby(list(annotations.description)).sum()
    assert by_class.to_dict() == epochs.groupby("pattern")["duration_s"].sum().to_dict()

    raw = mne.io.RawArray(np.zeros((1, 1800)), mne.create_info(1, 10), verbose="error")
    annotations.onset -= 30 * 3600
    raw.set_annotations(annotations, emit_warning=False)
    assert list(raw.annotations.description) == ["low-voltage", "uninterpretable"]
    np.testing.assert_allclose(raw.annotations.onset, [0, 100], atol=10)
    assert [len(mne.read_annotations(folder / f"{stem}-patterns.txt")) for stem in ("0002", "index_")] == [
        1,
        0,
    ]


def test_file_names_differ_on_any_disk():
    stems = name_stems(["index", "INDEX", "index_", "a", "A", "0001"])
    assert len({stem.casefold() for stem in [*stems.values(), "index"]}) == 7
    assert (stems["0001"], stems["index_"]) == ("0001", "index_")


def test_no_class_is_told_by_colour_alone():
    assert tuple(LOOKS) == PATTERNS
    assert (
        len({look.sketch for look in LOOKS.values()}) == len({look.colour for look in LOOKS.values()}) == 10
    )


def test_a_users_file_stays_and_stale_pages_are_named(ward, tmp_path, cache, notices):
    (tmp_path / "0002.html").write_text("my notes")
    with pytest.raises(comacast.ComacastError, match=r"0002\.html: exists"):
        comacast.review(ward, tmp_path, cache=cache)
    assert [path.name for path in tmp_path.iterdir()] == ["0002.html"]
    comacast.review(ward, tmp_path, patients="index")
    comacast.review(ward, tmp_path, patients=HOSTILE_ID, cache=cache)
    assert dict(notices)["stale output"].endswith("index_.html, annotations/index_-patterns.txt")


def test_a_column_added_to_our_table_is_neither_lost_nor_passed_over(tmp_path):
    add_patient(tmp_path / "data")
    add_recording(tmp_path / "data", noise_eeg(30))
    for _ in range(2):
        hours = comacast.review(tmp_path / "data", tmp_path / "out").hours
    hours.assign(reading="seizure").to_csv(tmp_path / "out/hours.csv", index=False)
    with pytest.raises(comacast.ComacastError, match="would be lost"):
        comacast.review(tmp_path / "data", tmp_path / "out")
    with pytest.raises(comacast.ComacastError, match="comacast's own reading"):
        comacast.review(tmp_path / "data", readings=tmp_path / "out/hours.csv")


def test_a_review_shows_itself_in_a_notebook(reviewed):
    assert repr(reviewed) == "<Review of 4 patients (2 SIMULATED): 1 poor, 1 good, 2 indeterminate>"
    view = reviewed._repr_html_()
    assert "Suppressed, hours 12 to 13" in view and "not a medical device" in view and "Kappa" in view
    assert "<hr>" not in view and "<script" not in view and "<style" not in view


def test_the_terminal_keeps_to_a_screen_however_many_patients_warn(tmp_path, run_cli):
    for number in range(30):
        add_patient(tmp_path / "data", f"{number:04d}")
        add_recording(tmp_path / "data", noise_eeg(1), patient=f"{number:04d}")
    (tmp_path / "r.csv").write_text("patient,hour,pattern\n1,10,artefact\n2,10,seizure\n2,99,seizure\n")
    status, output, errors = run_cli(
        "review", tmp_path / "data", "-o", tmp_path / "out", "--readings", tmp_path / "r.csv"
    )
    assert status == 0
    assert len((output + errors).splitlines()) <= 24
    assert "short recording: 30" in errors and "0002 hour 99" in errors
    assert "30 indeterminate" in output and "Kappa 0.00 on 2 hours" in output
    assert "0029_001_010_EEG" in read_words((tmp_path / "out/0029.html").read_text(encoding="utf-8"))


def test_the_page_of_identical_bursts_shows_two_of_them(tmp_path):
    simulate_stay(tmp_path, {12: Scene("identical-bursts", 100)}, ecg=False)
    stay = read_stay(tmp_path, "0001", 72, Runtime())
    [excerpt] = list_excerpts(stay)[12]
    start_s = excerpt["offset_s"]
    signals = read_bipolar(stay.patient.recordings[0], EEG_BAND, start_s=start_s, stop_s=start_s + 10)
    loud = np.ptp(signals.microvolts[0].reshape(10, -1), axis=1) > 30
    assert excerpt["pattern"] == "identical-bursts" and (loud[1:] & ~loud[:-1]).sum() >= 2
