"""The library as a notebook uses it: MNE's `Raw`, DataFrames, wrong types and how results show."""

import inspect
import pickle
import tempfile
from datetime import UTC, datetime

import mne
import numpy as np
import pandas as pd
import pytest

import comacast
from comacast import ComacastError
from comacast.electrodes import ELECTRODES
from tests.cohorts import SHORT

FUNCTIONS = [name for name in comacast.__all__ if inspect.isfunction(getattr(comacast, name))]


@pytest.fixture(scope="module")
def raw():
    volts = np.random.default_rng(0).normal(0, 20e-6, (len(ELECTRODES), 40 * 128))
    return mne.io.RawArray(volts, mne.create_info(list(ELECTRODES), 128, "eeg"), verbose="error")


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    (tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "scratch"))
    return tmp_path / "scratch"


def test_a_raw_gives_what_its_imported_file_gives_and_leaves_nothing(raw, data, tmp_path, scratch, notices):
    before, imported = raw.get_data(), tmp_path / "imported"
    raw.save(tmp_path / "a_raw.fif", fmt="double", verbose="error")
    comacast.import_edf(imported, tmp_path / "a_raw.fif", patient="p7", start_hour=13.5, age=61, ttm=33)
    comacast.train(data, tmp_path / "model", config=SHORT | {"call_folds": False})
    given = {"start_hour": 13.5, "cache": scratch}

    features = comacast.extract_features(raw, config=SHORT, per_hour=True, **given)
    expected = comacast.extract_features(imported, config=SHORT, per_hour=True)
    assert features[["patient", "hour"]].to_numpy().tolist() == [["raw", 13]]
    assert features.select_dtypes("number").equals(expected.select_dtypes("number"))
    labels = pd.DataFrame({"Patient": ["p7"], "Age": 61, "TTM": 33})
    predicted = comacast.predict(tmp_path / "model", raw, labels=labels, **given)
    assert predicted.equals(comacast.predict(tmp_path / "model", imported))
    assert not comacast.predict(tmp_path / "model", raw, hours=12, **given)["used_eeg"].any()

    assert dict(notices)["no clinical values"].startswith("the Raw")
    assert not [message for _, message in notices if str(scratch) in message]
    assert list(scratch.iterdir()) == []
    assert np.array_equal(raw.get_data(), before)


def test_a_raw_is_reviewed(raw, tmp_path, scratch):
    result = comacast.review(raw, tmp_path / "review", start_hour=13.5, cache=scratch)
    assert result.hours[["patient", "hour"]].to_numpy().tolist() == [["raw", 13]]
    assert not [path for path in (tmp_path / "review").rglob("*.*") if str(scratch) in path.read_text()]
    assert result.index.is_file() and list(scratch.iterdir()) == []


def test_bad_annotations_and_a_mistyped_keyword_are_named(raw, notices):
    comacast.review(raw.copy().set_annotations(mne.Annotations(2, 7, "BAD_cable")), start_hour=13)
    assert "7 s are annotated as BAD" in dict(notices)["ignored annotations"]
    with pytest.raises(TypeError, match="did you mean 'methods'"):
        comacast.validate("data", method="patterns")


def test_a_scale_that_no_unit_explains_gets_no_unit_as_its_remedy(raw):
    with pytest.raises(comacast.ComacastError, match="no other unit explains"):
        comacast.review(raw.copy().apply_function(lambda volts: volts / 1000), start_hour=13)


def test_dataframes_import_a_cohort(raw, tmp_path):
    (tmp_path / "exports/0007").mkdir(parents=True)
    renamed = raw.copy().rename_channels({"Fp1": "X1"}).set_meas_date(datetime(2024, 3, 2, 4, tzinfo=UTC))
    renamed.save(tmp_path / "exports/0007/a_raw.fif", verbose="error")
    sheet = pd.DataFrame(
        {"Patient": [7], "ROSC time": pd.to_datetime(["2024-03-01 14:30"]), "Age": 61.0, "TTM": np.nan}
    )
    labels = pd.DataFrame({"label": ["X1"], "electrode": "Fp1"})
    result = comacast.import_cohort(tmp_path / "data", tmp_path / "exports", sheet=sheet, labels=labels)
    assert "Fp1" in (tmp_path / "data/0007/0007_001_013_EEG.hea").read_text()
    assert "Age: 61\n" in (tmp_path / "data/0007/0007.txt").read_text()
    assert "imported" in result._repr_html_()


def test_a_raw_that_cannot_be_used_says_why(raw, data, scratch):
    for source, start_hour, cause in [
        (raw, None, "needs start_hour="),
        (raw, -1, "start hour is -1"),
        (raw, "soon", "start_hour is 'soon'; give a number"),
        (raw.copy().rename_channels(lambda name: f"X{ELECTRODES.index(name)}"), 1, "^the Raw"),
        (raw.copy().apply_function(lambda volts: 1e6 * volts), 1, "give a Raw its values in volts"),
        (raw.get_data(), 1, "data is of type ndarray; give a path or an MNE Raw"),
        (data, 1, "a folder or a table has its own times"),
    ]:
        with pytest.raises(ComacastError, match=cause):
            comacast.extract_features(source, start_hour=start_hour)
    assert list(scratch.iterdir()) == []


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_argument_of_every_function_refuses_a_wrong_type(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    function = getattr(comacast, name)
    parameters = inspect.signature(function).parameters
    required = {
        p.name: "x" for p in parameters.values() if p.default is p.empty and p.kind is not p.VAR_KEYWORD
    }
    names = [*parameters, "jobs", "cache", "scheduler", "progress"] if "options" in parameters else parameters
    for argument in set(names) - {"options", "estimator"}:
        for value in (object(), [[object()]]):
            with pytest.raises(ComacastError, match=rf"^{name}: {argument} is of type .*; give \S"):
                function(**required | {argument: value})
    assert list(tmp_path.iterdir()) == []
    assert pickle.loads(pickle.dumps(function)) is function


def test_plain_values_are_blamed_only_where_they_cannot_serve(data):
    usual = comacast.extract_features(data, hours=24, config=SHORT)
    assert comacast.extract_features(
        str(data), hours="24", per_hour=0, jobs=np.int64(1), config=SHORT
    ).equals(usual)
    for arguments, message in [
        ({"data": 3}, "data is 3; give a path"),
        ({"method": 3}, "method is 3; give text"),
        ({"per_hour": "no"}, "per_hour is 'no'; give True or False"),
        ({"hours": [12, 24]}, "hours is of type list; give a number"),
    ]:
        with pytest.raises(ComacastError, match=message):
            comacast.extract_features(**{"data": data} | arguments)
    with pytest.raises(TypeError, match="unexpected keyword argument 'job'"):
        comacast.extract_features(data, job=2)


def test_a_bundle_of_tables_shows_each_under_its_name(data):
    (data / "0001" / "<b>.hea").touch()
    html = comacast.check(data)._repr_html_()
    assert "<code>.hospitals</code>: 3 rows" in html and html.count("<table") == 6
    assert "<b>" not in html
