"""Tables of hours in place of a data folder."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import comacast
from comacast import ComacastError
from comacast.api.hourly import open_hours, open_labelled_hours, read_tables
from comacast.cohort.tables import write_table
from comacast.methods.reading.definitions import MARK_COLUMNS
from comacast.methods.reading.hours import TIME_MARKERS, find_markers
from comacast.methods.trajectory import Trajectory, TrajectorySettings
from comacast.support.notices import collect_notices
from tests.cohorts import add_patient, add_recording, noise_eeg

QUICK = {
    "trajectory": {"trees": 8, "rounds": 4, "folds": 2, "max_false_positive_rate": 0.5, "confidence": 0.5}
}


@pytest.fixture(scope="module")
def folder(smoke_cohort, tmp_path_factory):
    """With a patient who has no recording, and one whose recording crosses hour 12."""
    data = tmp_path_factory.mktemp("hourly") / "data"
    shutil.copytree(smoke_cohort, data, copy_function=os.symlink)  # which share their readings in the cache
    add_patient(data, "0900", poor=1, hospital="A", Age=70)
    add_patient(data, "0901", poor=0, hospital="B", Age=40)
    add_recording(data, noise_eeg(90), patient="0901", start_s=12 * 3600 - 60)
    return data


@pytest.fixture(scope="module")
def export(folder, cache):
    return comacast.extract_features(folder, method="trajectory", per_hour=True, cache=cache)


@pytest.fixture(scope="module")
def model(folder, export, cache):
    comacast.train(folder, folder.with_name("model"), method="trajectory", config=QUICK, cache=cache)
    return folder.with_name("model")


@pytest.fixture
def released_export(export):
    return export.drop(columns=[*MARK_COLUMNS, "voltage", *TIME_MARKERS.values(), "interpretable_s"])


@pytest.fixture(scope="module")
def own():
    """40 patients whose `level` is higher if Poor, and their labels."""
    rng, ids = np.random.default_rng(0), [f"{n:04d}" for n in range(40)]
    poor = rng.permutation(40) % 2
    rows = [
        (patient, hour, 2 * side + base + rng.normal(0, 0.3))
        for patient, side, base in zip(ids, poor, rng.normal(size=40), strict=True)
        for hour in sorted(rng.choice(30, rng.integers(4, 9), replace=False))
    ]
    labels = {"Patient": ids, "Hospital": ["A", "B"] * 20, "Outcome": np.take(["Good", "Poor"], poor)}
    return pd.DataFrame(rows, columns=["patient", "hour", "level"]), pd.DataFrame(labels)


def read(data, labels=None):
    return open_hours(read_tables(data, "data"), labels)


def test_the_export_trains_and_predicts_as_the_recordings_do(folder, export, model, cache, tmp_path, run_cli):
    halves = [tmp_path / "a.csv", tmp_path / "b.tsv"]
    shuffled = export.sample(frac=1, random_state=0)[export.columns[::-1]]
    for path, rows in zip(halves, (shuffled[::2], shuffled[1::2]), strict=True):
        write_table(path, rows)
    (tmp_path / "s.toml").write_text(
        "[trajectory]\n" + "".join(f"{k} = {v}\n" for k, v in QUICK["trajectory"].items())
    )
    assert (
        run_cli("train", *halves, tmp_path / "m", "--labels", folder, "--config", tmp_path / "s.toml")[0] == 0
    )
    ours, theirs = (json.loads((path / "manifest.json").read_text()) for path in (model, tmp_path / "m"))
    assert [key for key in ours if ours[key] != theirs[key]] in ([], ["sha256"])
    calls = set()
    for hours in (12, 12.01, 72):
        expected = comacast.predict(model, folder, hours=hours, cache=cache)
        given = comacast.predict(tmp_path / "m", halves, labels=folder, hours=hours)
        pd.testing.assert_frame_equal(given, expected, check_exact=True)
        assert given.set_index("patient").at["0901", "used_eeg"] == (hours > 12)
        calls |= set(given["call"])
    assert len(calls) > 1


def test_patterns_is_validated_on_the_export_as_on_the_recordings(folder, export, cache):
    arguments = {"methods": "patterns", "hours": [12, 72], "resamples": 100, "split": "A:B,D"}
    expected = comacast.validate(folder, cache=cache, **arguments)
    given = comacast.validate(export, labels=folder, **arguments)
    pd.testing.assert_frame_equal(given.predictions, expected.predictions, check_exact=True)
    assert given.run["notes"] == expected.run["notes"]


def test_the_export_says_that_it_is_simulated_and_filtered(export):
    cohort = read(export.assign(limit_hz=20))
    assert [patient.simulated for patient in cohort.patients.values()] == [True] * 6 + [False]
    [patient] = cohort.extract(Trajectory(TrajectorySettings()), ["0901"], [72], [])
    assert patient.features[72].is_version_1


def test_a_horizon_within_an_hour_of_several_recordings_is_named(tmp_path, notices):
    add_patient(tmp_path, "0001", poor=0)
    for start_s in (36_000, 38_000):
        add_recording(tmp_path, noise_eeg(40), patient="0001", start_s=start_s, segment=start_s // 1000)
    cohort = read(comacast.extract_features(tmp_path, method="patterns", per_hour=True))
    [patient] = cohort.extract(Trajectory(TrajectorySettings()), ["0001"], [10.5, 10.6], [])
    assert [len(known.hourly) for known in patient.features.values()] == [0, 1]
    assert "hour 10 pools recordings that end before and after hour 10.5" in dict(notices)["split hour"]


def test_other_definitions_are_not_mixed(export, released_export, model, own, folder, tmp_path):
    other = export.assign(patient="x" + export["patient"], window_s=60)
    for tables, cause in [
        ([export, other], "window_s = 60 .*window_s = 300"),
        ([export, released_export], "version 1 of the markers .*version 2"),
        (pd.concat([export, released_export]), "row .*has version 1 .*earlier rows have version 2"),
        ([export, own[0].rename(columns={"level": "heart_rate"})], "rename heart_rate"),
        (export.assign(markers_version=99), "upgrade comacast"),
        (export.drop(columns="markers_version"), "keep the export's columns"),
        (other, "measured with window_s = 60"),
        (released_export, "needs markers that came later"),
        (own[0], "lacks the columns continuity"),
    ]:
        with pytest.raises(ComacastError, match=cause):
            comacast.predict(model, tables)
    with pytest.raises(ComacastError, match="lacks the time in each pattern"):
        comacast.train(released_export, tmp_path, labels=folder, method="patterns")
    with pytest.raises(ComacastError, match="ciplv-graph needs the recordings"):
        comacast.train(export, tmp_path, labels=folder, method="ciplv-graph")


def test_a_model_of_older_markers_predicts_with_a_warning_and_no_call(
    export, released_export, folder, tmp_path, notices
):
    comacast.train(released_export, tmp_path / "new", labels=folder, config=QUICK)
    shutil.unpack_archive(
        Path(__file__).parents[1] / "model/format-1/trajectory.tar.xz", tmp_path / "old", filter="data"
    )
    for name in ("new", "old"):
        comacast.predict(tmp_path / name, released_export, labels=folder)
        assert "other markers" not in dict(notices)
        assert set(comacast.predict(tmp_path / name, export, labels=folder)["call"]) == {"indeterminate"}
        assert "trained on version 1" in dict(notices)["other markers"]
        notices.clear()


def test_own_features_are_learned_and_cut_in_time(own, folder, tmp_path):
    table, labels = own
    comacast.train(table, tmp_path / "m", labels=labels, config=QUICK)
    early = comacast.predict(tmp_path / "m", table, hours=12)
    altered = table.assign(level=table["level"].mask(table["hour"] >= 12, 99), other=1.0)
    assert comacast.predict(tmp_path / "m", altered, hours=12).equals(early)
    assert early["used_eeg"].tolist() == (table.groupby("patient")["hour"].min() < 12).tolist()
    means = early.groupby(labels["Outcome"])["probability"].mean()
    assert means["Poor"] > means["Good"] + 0.2
    with pytest.raises(ComacastError, match="columns level, which comacast does not measure"):
        comacast.predict(tmp_path / "m", folder)
    with pytest.raises(ComacastError, match="cannot name a folder"):
        comacast.predict(tmp_path / "m", table.assign(patient="../" + table["patient"]), tmp_path / "out")


def test_giveaways_are_no_features(own, notices):
    table, labels = own
    poor = table["patient"].map(labels.set_index("Patient")["Outcome"]) == "Poor"
    hours = table.groupby("patient")["hour"]
    is_last = hours.transform("max") == table["hour"]
    giveaways = {
        "y": poor * 1.0,
        "event": (poor & is_last) * 1.0,
        "gap": table["level"].where(poor),
        "minutes": 60 * table["hour"] + 30,
        "n": hours.transform("size"),
        "stop": hours.transform("max"),
        "left": hours.transform("max") - table["hour"],
        "serial": np.arange(len(table)),
        "date": 45_000 + 7 * table["patient"].astype(int) + table["hour"] / 24,
        "recorded_s": table["level"].abs(),
        "file": "a.edf",
    }
    kept = {"noise": np.random.default_rng(1).normal(size=len(table)), "flag": table["level"] > 2.5}
    cohort = open_labelled_hours(read_tables(table.assign(**giveaways, **kept), "data"), labels)
    assert find_markers(cohort.rows.columns) == ("flag", "level", "noise")
    assert sum(kind == "not a feature" for kind, _ in notices) == len(giveaways)


def test_a_column_that_mostly_one_outcome_has_is_not_learned_by_its_gaps(own, tmp_path):
    table, labels = own
    rng = np.random.default_rng(2)
    has = labels.set_index("Patient")["Outcome"].eq("Good") ^ (np.arange(40) % 5 == 0)
    table = table.assign(level=rng.normal(size=len(table)), extra=rng.normal(size=len(table)))
    comacast.train(
        table.assign(extra=table["extra"].where(table["patient"].map(has))),
        tmp_path,
        labels=labels,
        config=QUICK,
    )
    having, lacking = (
        comacast.predict(tmp_path, rows)["probability"] for rows in (table, table.assign(extra=np.nan))
    )
    assert abs(having.mean() - lacking.mean()) < 0.1


def test_tables_as_spreadsheets_save_them(own, tmp_path):
    table, labels = own
    expected = read(table, labels)
    typed = table.assign(patient=table["patient"].astype(int)).rename(
        columns={"patient": "Patient ID", "hour": "Hour"}
    )
    typed.to_csv(tmp_path / "de.csv", sep=";", decimal=",", index=False, encoding="utf-8-sig")
    sources = [tmp_path / "de.csv", table.set_index(["patient", "hour"]), [table, table.iloc[:9]]]
    for source in sources:
        assert read(source, [labels[:20], labels[20:]]).rows.equals(expected.rows)
    inside = read(table.merge(labels.rename(columns={"Patient": "patient"}).assign(Age=61)))
    assert inside.rows.equals(expected.rows) and inside.labels.equals(expected.labels)
    assert inside.patients["0007"].clinical.age_years == 61
    beside = read([table, table.rename(columns={"level": "other"})], labels)
    assert beside.rows["other"].equals(expected.rows["level"])


def test_bad_tables_say_why(own, folder, tmp_path):
    table, labels = own
    for data, given, cause in [
        (table.assign(hour=table["hour"] + 0.5), labels, "row 0: hour is .*whole hours"),
        (table.assign(hour=-1), labels, "whole hours"),
        (table.drop(columns="hour"), labels, "has no column 'hour'"),
        ([table, table.assign(level=0.5)], labels, r"data\[1\]`, row 0: patient 0000 has another level"),
        (table.assign(level=["high", *table["level"][1:]]), labels, "row 0: level 'high' is not a number"),
        (table.assign(Outcome=table["hour"] % 2), None, "has a second Outcome"),
        (table, None, "has no outcomes"),
        (table, labels.assign(Patient="x" + labels["Patient"]), "shares no patient"),
        (table, [labels, labels.assign(Hospital="C")], "patient 0000 has other values"),
        (table, table, "give it first"),
        ([table, folder], labels, "only tables of hours can be given together"),
        (tmp_path / "absent.csv", labels, "absent.csv"),
    ]:
        with collect_notices(), pytest.raises(ComacastError, match=cause):
            comacast.train(data, tmp_path / "m", labels=given)
    assert not (tmp_path / "m").exists()
