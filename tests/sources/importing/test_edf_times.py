"""Imported samples land at the right time, each once."""

from datetime import UTC, datetime, timedelta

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


def test_record_times_that_run_backwards_are_refused(tmp_path):
    path = write_edf(tmp_path / "a.edf", make_noise(3))
    set_onsets(path, [0, 1, 0.5])
    with pytest.raises(ComacastError, match="data record 3 starts before"):
        run(tmp_path, [path], start_hour=5)


@pytest.mark.parametrize(
    ("onsets", "expected", "kind"),
    [
        ([0, 1, "x", "", 4, 5], [("5:00:00", "5:00:05")], "missing record times"),
        ([""] * 6, [("5:00:00", "5:00:05")], "missing record times"),
        ([0, "", 60, "", "", 63], [("5:00:00", "5:00:01"), ("5:01:00", "5:01:03")], "missing record times"),
        ([0, 1.09, 1.93, 3.3, 3.95, 5.04], [("5:00:00", "5:00:05")], "uneven record times"),
        ([0, 0, 0, 0, 0, 0], [("5:00:00", "5:00:05")], "uneven record times"),
        (
            [0, 1.01, 1.99, 9.02, 9.98, 11],
            [("5:00:00", "5:00:02"), ("5:00:09", "5:00:11")],
            "uneven record times",
        ),
    ],
)
def test_blank_and_jittered_record_times_lose_no_sample(tmp_path, notices, onsets, expected, kind):
    channels = make_noise(6)
    path = write_edf(tmp_path / "a.edf", channels)
    set_onsets(path, onsets)
    eeg = run(tmp_path, [path], start_hour=5)
    assert (times(eeg), [notice.kind for notice in notices]) == (expected, [kind])
    np.testing.assert_allclose(join(eeg, "O1"), channels["O1"], atol=0.051)


def test_tiny_losses_make_one_record_per_hour_and_the_clock_keeps_up(tmp_path):
    channels = make_noise(100)
    path = write_edf(tmp_path / "a.edf", channels)
    set_onsets(path, [round(1.1 * record, 1) for record in range(100)])
    first, second = run(tmp_path, [path], start_hour=6 - 55 / 3600)
    assert (second.start, first.samples.shape[1] / 100) == ("6:00:00", pytest.approx(50, abs=1))
    np.testing.assert_allclose(join([first, second], "O1"), channels["O1"], atol=0.051)


@pytest.mark.parametrize("placing", [{"start_hour": 2.5}, {"rosc": STARTED - timedelta(hours=2.5)}])
def test_files_are_placed_by_their_start_times_in_any_order(tmp_path, placing):
    early = write_edf(tmp_path / "z.edf", make_noise())
    late = write_edf(tmp_path / "a.edf", make_noise(), started=STARTED + timedelta(days=1, seconds=7))
    assert [record.start for record in run(tmp_path, [late, early], **placing)] == ["2:30:00", "26:30:07"]


def test_a_file_without_a_date_needs_its_own_start_hour(tmp_path):
    path = write_edf(tmp_path / "a.edf", make_noise(), started=None)
    dated = write_edf(tmp_path / "b.edf", make_noise())
    for paths, placing in ([path], {"rosc": "1985-01-01 00:00"}), ([path, dated], {"start_hour": 1}):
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


def write_stretch(path, channels, first_s, last_s, started=STARTED, **options):
    part = {name: row[100 * first_s : 100 * last_s] for name, row in channels.items()}
    return write_edf(path, part, started=started + timedelta(seconds=first_s), **options)


def test_samples_that_two_files_share_are_imported_once(tmp_path, notices):
    channels = make_noise(30)
    paths = [
        write_stretch(tmp_path / name, channels, *span)
        for name, span in [("a.edf", (0, 20)), ("b.bdf", (4, 30)), ("clip.edf", (6, 12))]
    ]
    eeg = run(tmp_path, paths, start_hour=2 - 10 / 3600)
    np.testing.assert_allclose(join(eeg, "O1"), channels["O1"], atol=0.051)
    assert [notice.kind for notice in notices] == 2 * ["overlapping files"]


def test_files_with_other_samples_at_one_time_are_refused(tmp_path):
    paths = [write_edf(tmp_path / f"{seed}.edf", make_noise(seed=seed)) for seed in (0, 1)]
    with pytest.raises(ComacastError, match=r"overlaps .* by 4 s, with other samples"):
        run(tmp_path, paths, start_hour=1)


def test_the_hour_that_the_clock_repeats_is_told_by_the_order_of_the_files(tmp_path):
    clocks = [(2, 59, 52), (2, 59, 56), (2, 0, 0), (2, 0, 4)]
    paths = [
        write_edf(tmp_path / f"{n}.edf", make_noise(seed=n), started=datetime(2023, 10, 29, *clock))
        for n, clock in enumerate(clocks)
    ]
    eeg = run(tmp_path, paths, rosc="2023-10-28 23:00", time_zone="europe/berlin")
    assert [record.start for record in eeg] == ["3:59:52", "3:59:56", "4:00:00", "4:00:04"]


@pytest.mark.parametrize(
    ("recording", "short", "outcome"),
    [
        (b"Startdate 03-APR-2019", b"04.03.19", "6:00:16"),
        (b"Startdate 03-avr-2019", b"00.00.00", "6:00:16"),
        (b"Startdate 03-APR-2019", b"01.01.85", "6:00:16"),
        (b"Startdate 03-APR-2019", b"05.04.19", "05.04.19 and the Startdate 03-APR-2019"),
        (b"Startdate 01-JAN-2000", b"01.01.00", "date was removed"),
        (b"Startdate 30-DEC-1899", b"30.12.99", "date was removed"),
        (b"a plain EDF file     ", b"04.23.19", "'04.23.19' is unreadable"),
    ],
)
def test_the_two_dates_of_a_header(tmp_path, recording, short, outcome):
    path = write_edf(tmp_path / "a.edf", make_noise())
    patch(path, 88, recording)
    patch(path, 168, short)
    try:
        found = run(tmp_path, [path], rosc="2019-04-03 10:00")[0].start
    except ComacastError as error:
        found = str(error)
    assert outcome in found


def test_dates_that_were_all_shifted_to_2000_still_give_the_intervals(tmp_path):
    paths = [
        write_edf(tmp_path / f"{d}.edf", make_noise(seed=d), started=datetime(2000, 1, d, 9)) for d in (1, 2)
    ]
    assert [record.start for record in run(tmp_path, paths, start_hour=3)] == ["3:00:00", "27:00:00"]


@pytest.mark.parametrize("tail", [bytes(9000), b"<notes>text</notes>\n" * 500])
@pytest.mark.parametrize("is_plus", [True, False])
def test_a_stale_count_is_corrected_and_padding_is_not_taken_for_samples(tmp_path, tail, is_plus):
    path = write_edf(tmp_path / "a.edf", make_noise(6))
    patch(path, 236, b"2       ")
    if not is_plus:
        patch(path, 256 + 19 * 16, b"Marker          ")
    path.write_bytes(path.read_bytes() + tail)
    assert times(run(tmp_path, [path], start_hour=1)) == [("1:00:00", "1:00:05")]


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
