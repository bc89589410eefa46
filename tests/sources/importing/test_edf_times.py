"""Imported samples land at the right time, each once."""

from datetime import UTC, timedelta

import numpy as np
import pytest

from comacast.cohort.patients import load_patient
from comacast.errors import ComacastError
from comacast.sources.importing import import_edf
from comacast.support.notices import collect_notices
from tests.cohort.written_records import join, load_group
from tests.sources.importing.edf_files import STARTED, make_noise, patch, set_onsets, write_edf


def run(tmp_path, paths, **options):
    import_edf(tmp_path / "data", paths, patient="01", mains_hz=50, **options)
    return load_group(tmp_path / "data" / "01")


def times(records):
    return [(record.start, record.end) for record in records]


@pytest.mark.parametrize("suffix", [".edf", ".bdf"])
def test_a_file_is_cut_at_the_clock_hour_within_a_data_record(tmp_path, suffix):
    channels = make_noise(10) | make_noise(10, 250, ["ECG"])
    path = write_edf(tmp_path / f"a{suffix}", channels, record_s=5, rates={"ECG": 250})
    eeg = run(tmp_path, [path], rosc="2019-04-02 16:00:19")
    ecg = load_group(tmp_path / "data" / "01", "ECG")
    assert times(eeg) == times(ecg) == [("23:59:57", "23:59:59"), ("24:00:00", "24:00:06")]
    np.testing.assert_allclose(join(eeg, "Pz"), channels["Pz"], atol=0.051)
    np.testing.assert_allclose(join(ecg, "ECG"), channels["ECG"], atol=0.051)
    kept = load_patient(tmp_path / "data", "01").until(24).recordings
    assert sorted(recording.name for recording in kept) == ["01_001_023_ECG", "01_001_023_EEG"]


@pytest.mark.parametrize("before_hour_s", [0.004, 0.5, 1, 2, 2.3])
def test_an_odd_rate_and_start_lose_no_sample_and_cross_no_hour(tmp_path, before_hour_s):
    channels = make_noise(6, 200 / 3)
    path = write_edf(tmp_path / "a.edf", channels, rate_hz=200 / 3, record_s=3)
    eeg = run(tmp_path, [path], start_hour=12 - before_hour_s / 3600)
    np.testing.assert_allclose(join(eeg, "Pz"), channels["Pz"], atol=0.051)
    [first] = load_patient(tmp_path / "data", "01").until(12).recordings
    assert first.duration_s == pytest.approx(before_hour_s, abs=3 / 200)


@pytest.mark.parametrize(("suffix", "mark"), [(".edf", b"D"), (".bdf", b"D"), (".edf", b"C")])
def test_gaps_start_new_records(tmp_path, suffix, mark):
    channels = make_noise(7)
    path = write_edf(tmp_path / f"a{suffix}", channels)
    set_onsets(path, [0, 1, 2.0004, 100, 101, 7199, 7200], mark)
    eeg = run(tmp_path, [path], start_hour=5)
    expected = [
        ("5:00:00", "5:00:02"),
        ("5:01:40", "5:01:41"),
        ("6:59:59", "6:59:59"),
        ("7:00:00", "7:00:00"),
    ]
    assert times(eeg) == expected
    np.testing.assert_allclose(join(eeg, "O1"), channels["O1"], atol=0.051)


@pytest.mark.parametrize(("onset", "fault"), [(0.5, "starts before"), ("x", "has no readable time")])
def test_bad_record_times_are_refused(tmp_path, onset, fault):
    path = write_edf(tmp_path / "a.edf", make_noise(3))
    set_onsets(path, [0, 1, onset])
    with pytest.raises(ComacastError, match=f"data record 3 {fault}"):
        run(tmp_path, [path], start_hour=5)


@pytest.mark.parametrize("placing", [{"start_hour": 2.5}, {"rosc": STARTED - timedelta(hours=2.5)}])
def test_files_are_placed_by_their_start_times_in_any_order(tmp_path, placing):
    early = write_edf(tmp_path / "z.edf", make_noise())
    late = write_edf(tmp_path / "a.edf", make_noise(), started=STARTED + timedelta(days=1, seconds=7))
    assert [record.start for record in run(tmp_path, [late, early], **placing)] == ["2:30:00", "26:30:07"]


def test_a_file_without_a_date_needs_its_own_start_hour(tmp_path):
    path = write_edf(tmp_path / "a.edf", make_noise(), started=None)
    for paths, placing in ([path], {"rosc": "1985-01-01 00:00"}), ([path, path], {"start_hour": 1}):
        with pytest.raises(ComacastError, match="by itself with --start-hour"):
            run(tmp_path, paths, **placing)
    assert run(tmp_path, [path], start_hour=1)[0].start == "1:00:00"


@pytest.mark.parametrize(
    ("placing", "message"),
    [
        ({}, "either"),
        ({"start_hour": 1, "rosc": STARTED}, "either"),
        ({"start_hour": -1}, "start hour is -1"),
        ({"start_hour": float("nan")}, "start hour is nan"),
        ({"rosc": "2019-04-03"}, "date and time"),
        ({"rosc": "03/04/2019 10:00"}, "date and time"),
        ({"rosc": STARTED.replace(tzinfo=UTC)}, "time zone"),
        ({"rosc": "2019-04-03T18:00:16"}, "2 h before ROSC"),
        ({"rosc": "2018-04-03 10:00"}, "past hour 1000"),
    ],
)
def test_a_time_that_cannot_be_right_is_refused(tmp_path, placing, message):
    with pytest.raises(ComacastError, match=message):
        run(tmp_path, [write_edf(tmp_path / "a.edf", make_noise())], **placing)


def test_overlapping_files_are_refused(tmp_path):
    path = write_edf(tmp_path / "a.edf", make_noise())
    with pytest.raises(ComacastError, match=r"overlaps .* by 4 s"):
        run(tmp_path, [path, path], start_hour=1)


def test_a_truncated_file_gives_its_whole_records_and_a_warning(tmp_path):
    path = write_edf(tmp_path / "a.edf", make_noise())
    path.write_bytes(path.read_bytes()[:-10])
    with collect_notices() as notices:
        assert times(run(tmp_path, [path], start_hour=1)) == [("1:00:00", "1:00:02")]
    assert "only 3 of its 4" in notices[0].message


@pytest.mark.parametrize(
    ("offset", "content"),
    [
        (0, b"%PDF"),
        (184, b"256     "),
        (244, b"0       "),
        (252, b"9999"),
        (252, b"x"),
        (256 + 20 * 216, b"99999999"),
    ],
)
def test_a_damaged_header_is_refused(tmp_path, offset, content):
    path = write_edf(tmp_path / "a.edf", make_noise())
    patch(path, offset, content)
    with pytest.raises(ComacastError, match=r"a\.edf: "):
        run(tmp_path, [path], start_hour=1)


def test_random_damage_is_imported_or_refused_and_never_a_crash(tmp_path):
    path = write_edf(tmp_path / "a.edf", make_noise(2))
    whole, rng, refused = path.read_bytes(), np.random.default_rng(0), 0
    fields = [*range(168, 256, 4), *range(256 + 20 * 96, 256 + 20 * 136, 32), 256 + 20 * 216]
    contents = [
        b"1e99",
        b"-1  ",
        b"0   ",
        b"\0\0\0\0",
        b"\xff\xfe..",
        b"9999",
        b"1e-99   ",
        b"1e308   ",
        b"nan ",
    ]
    for _ in range(150):
        path.write_bytes(whole)
        patch(path, rng.choice(fields), contents[rng.integers(len(contents))])
        try:
            [record] = run(tmp_path, [path], rosc="2019-04-03 10:00", overwrite=True)
            assert np.isfinite(list(record.channels.values())).all()
        except ComacastError:
            refused += 1
    assert 0 < refused < 150
