"""Every format gives the planted microvolts at the planted time, and nothing that names the patient."""

import gzip
import json
import re
import tracemalloc
from datetime import datetime, timedelta

import mne
import numpy as np
import pytest
from scipy.io import loadmat, savemat

from comacast import import_cohort, import_edf
from comacast.electrodes import ELECTRODES
from comacast.errors import ComacastError
from comacast.sources.importing.formats import contents
from comacast.sources.importing.formats.raw import wrap_raw
from comacast.sources.importing.importing import Mode, import_patient
from comacast.sources.importing.options import Hints
from comacast.sources.importing.planning import Batch
from comacast.sources.importing.timeline import Timing
from tests.cohort.written_records import join, load_group, snapshot
from tests.sources.importing import vendor_files
from tests.sources.importing.edf_files import STARTED, make_noise, write_edf
from tests.sources.importing.vendor_files import NAME, WRITERS, make_raw

CHANNELS = make_noise(6, labels=[*ELECTRODES, "EKG"])
ROSC = {"rosc": "2019-04-03 10:00:19"}  # hour 6 begins three seconds into the file


@pytest.fixture
def stem(tmp_path):
    (tmp_path / "exports").mkdir()
    return tmp_path / "exports" / f"{NAME} 2019-04-03"


@pytest.fixture
def run(tmp_path):
    def run(path, **options):
        import_edf(tmp_path / "data", [path], patient="01", mains_hz=50, **options)
        return load_group(tmp_path / "data" / "01")

    return run


def assert_planted(eeg, starts, channels=CHANNELS):
    assert [record.start for record in eeg] == starts
    for name in ELECTRODES:
        np.testing.assert_allclose(join(eeg, name), channels[name], atol=0.09)


@pytest.mark.parametrize("name", WRITERS)
def test_a_folder_of_each_format(tmp_path, stem, run, notices, name):
    WRITERS[name](stem, CHANNELS)
    eeg = run(stem.parent, **{"start_hour": 6 - 3 / 3600} if name == "EEGLAB" else ROSC)
    assert_planted(eeg, ["5:59:57", "6:00:00"])
    np.testing.assert_allclose(
        join(load_group(tmp_path / "data" / "01", "ECG"), "ECG"), CHANNELS["EKG"], atol=0.09
    )
    assert not notices
    files = snapshot(tmp_path / "data")
    texts = "".join(files) + "".join(
        c.decode() for name, c in files.items() if c and not name.endswith(".mat")
    )
    assert not re.search(rf"{NAME}|778899|\b2019|16:00|05/02", texts)
    assert not any(NAME.encode() in (content or b"") for content in files.values())


@pytest.mark.parametrize("name", WRITERS)
def test_all_of_a_recordings_files_may_be_named(tmp_path, stem, name):
    WRITERS[name](stem, CHANNELS)
    records = import_edf(tmp_path / "data", list(stem.parent.iterdir()), patient="01", start_hour=1)
    assert list(records["duration_s"]) == [6, 6]


@pytest.mark.parametrize("name", WRITERS)
def test_coarse_steps_are_named_and_stay_visible(stem, run, notices, name):
    step_uv = {"Nicolet": 0.165 * 40, "Nihon Kohden": 64 * vendor_files.NIHON_STEP_UV}.get(name, 8)
    [eeg] = run(
        WRITERS[name](stem, {c: np.rint(row / step_uv) * step_uv for c, row in CHANNELS.items()}),
        start_hour=1,
    )
    assert f"steps of {step_uv:.3g} uV" in dict(notices)["coarse resolution"]
    assert np.diff(np.unique(eeg.channels["Cz"])).min() == pytest.approx(step_uv, rel=1e-3)


def test_persyst_agrees_with_mne_where_mne_reads_it_right(stem, run):
    path = vendor_files.write_persyst(stem, CHANNELS)
    raw = mne.io.read_raw_persyst(path, verbose="error")
    assert raw.info["meas_date"].replace(tzinfo=None) == STARTED
    np.testing.assert_allclose(join(run(path, **ROSC), "Pz"), 1e6 * raw.get_data(["PZ"])[0], atol=1e-6)


def test_persyst_pauses_past_midnight_a_header_and_a_map_in_any_order(stem, run):
    path = vendor_files.write_persyst(stem, CHANNELS, sample_times="0=57616\n400=16", skipped=12, order=-1)
    path.write_text(path.read_text().replace("04/03/2019", "2019/04/03").replace("File=", "File=D:\\EEG\\"))
    assert_planted(run(path, rosc="2019-04-03 10:00"), ["6:00:16", "14:00:16"])


def test_nihon_kohden_blocks_keep_their_own_times(stem, run):
    later = [STARTED + timedelta(seconds=2), STARTED + timedelta(hours=9)]
    path = vendor_files.write_nihon_kohden(stem, CHANNELS, later_blocks=later)
    assert_planted(run(path, rosc="2019-04-03 10:00"), ["6:00:16", "6:00:18", "15:00:16"])


def test_brainvision_segments_and_references(stem, run):
    path = vendor_files.write_brainvision(stem, CHANNELS)
    markers = path.with_suffix(".vmrk")
    markers.write_text(markers.read_text() + "Mk9=New Segment,,201,1,0,20190403180000000000\n")
    header = re.sub(r"=(\w+[2468z]),,", r"=\1,A2,", path.read_text())
    path.write_text(re.sub(r"=(\w+[1357]),,", r"=\1,A1,", header))
    eeg = run(path, rosc="2019-04-03 10:00")
    assert [record.start for record in eeg] == ["6:00:16", "8:00:00"]
    np.testing.assert_allclose(join(eeg, "T3-A1"), CHANNELS["T3"], atol=0.02)
    assert "T4-A2" in eeg[0].channels


def test_eeglab_in_two_files_with_a_cut_and_a_short_end(stem, run, notices):
    path = vendor_files.write_eeglab(stem, CHANNELS)
    fields = {name: value for name, value in loadmat(path).items() if not name.startswith("__")}
    stem.with_suffix(".fdt").write_bytes(fields["data"].T[:500].astype("<f4").tobytes())
    event = np.rec.fromarrays([["boundary"], [200.5], [6000.0]], names=["type", "latency", "duration"])
    savemat(path, fields | {"data": f"{stem.name}.fdt", "event": event})
    assert_planted(
        run(path, start_hour=1), ["1:00:00", "1:01:02"], {c: row[:500] for c, row in CHANNELS.items()}
    )
    assert [notice.kind for notice in notices] == ["truncated file"]


def test_eeglab_has_no_date_and_says_so(stem, run):
    with pytest.raises(ComacastError, match=r"holds no start date and time.*--start-hour"):
        run(vendor_files.write_eeglab(stem, CHANNELS), **ROSC)


def test_a_cropped_fif_starts_at_its_first_sample_and_skips_a_pause(stem, run):
    raw = make_raw(CHANNELS, first_samp=6000).set_annotations(mne.Annotations(2, 1, "BAD_ACQ_SKIP"))
    raw.save(stem.with_suffix(".fif"), verbose="error")
    kept = {name: np.delete(row, slice(200, 300)) for name, row in CHANNELS.items()}
    assert_planted(run(stem.with_suffix(".fif"), rosc="2019-04-03 10:00"), ["6:01:16", "6:01:19"], kept)


def test_microvolts_saved_as_volts_are_named_and_the_option_mends_them(stem, run):
    path = vendor_files.write_fif(stem, {name: 1e6 * row for name, row in CHANNELS.items()})
    with pytest.raises(ComacastError, match="pass --unit uV"):
        run(path, start_hour=1)
    assert_planted(run(path, start_hour=1, unit="uV"), ["1:00:00"])


def test_a_raw_in_memory_takes_the_same_path_and_its_gaps_stay_missing(tmp_path):
    channels = CHANNELS | {"O1": np.where(np.arange(600) < 50, np.nan, CHANNELS["O1"])}
    batch = Batch([wrap_raw(make_raw(channels), "raw")], Timing(2), Hints(mains_hz=50))
    import_patient(tmp_path / "01", [batch], {}, Mode())
    [eeg] = load_group(tmp_path / "01")
    assert np.flatnonzero(eeg.samples.min(axis=0) == -32768).tolist() == list(range(50))
    np.testing.assert_allclose(eeg.channels["O1"][50:], CHANNELS["O1"][50:], atol=0.01)


def test_a_bids_tree_is_placed_by_its_scans_table(tmp_path, notices):
    subject, against_cz = (
        tmp_path / "bids" / "sub-07",
        {c: row - CHANNELS["Cz"] for c, row in CHANNELS.items()},
    )
    for day in (1, 2):
        folder, name = subject / f"ses-{day}" / "eeg", f"sub-07_ses-{day}_task-rest_eeg"
        folder.mkdir(parents=True)
        write_edf(folder / f"{name}.edf", against_cz, started=datetime(1985, 1, 1, 8))
        (folder / f"{name}.json").write_text(json.dumps({"EEGReference": "Cz", "PowerLineFrequency": 60}))
        scans = f"filename\tacq_time\neeg/{name}.edf\t1921-03-0{day}T08:00:00.000000Z\n"
        (folder.parent / f"sub-07_ses-{day}_scans.tsv").write_text(scans)
    (folder / "sub-07_ses-2_task-rest_channels.tsv").write_text("name\tstatus\nO1\tbad\nO2\tgood\n")
    (subject / "ses-1" / "ieeg").mkdir()
    (subject / "ses-1" / "ieeg" / "sub-07_ses-1_ieeg.edf").write_text("not looked at")
    (sheet := subject.parent / "participants.tsv").write_text("participant_id\tage\tStart hour\n7\t61\t5\n")
    import_cohort(tmp_path / "data", subject.parent, sheet=sheet)
    assert [(r.start, r.mains_hz) for r in load_group(tmp_path / "data" / "07")] == [
        ("5:00:00", 60),
        ("29:00:00", 60),
    ]
    assert "#Reference: Cz" in (tmp_path / "data" / "07" / "07_001_005_EEG.hea").read_text()
    assert [notice.kind for notice in notices] == ["name understood", "unusable signal", "missing electrode"]
    assert "'O1' is marked as bad" in notices[1].message


@pytest.mark.parametrize(
    ("name", "lost"), [("BrainVision", ".eeg"), ("Nicolet", ".head"), ("Persyst", ".dat")]
)
def test_a_missing_companion_is_named(stem, run, name, lost):
    path = WRITERS[name](stem, CHANNELS)
    stem.with_suffix(lost).unlink()
    with pytest.raises(ComacastError, match=rf"is missing \(.*\{lost}\)"):
        run(path, start_hour=1)


def test_an_unknown_format_is_named_with_the_known_ones(stem, run):
    stem.with_suffix(".e").write_bytes(bytes(999))
    for path in (stem.with_suffix(".e"), stem.parent):
        with pytest.raises(ComacastError, match=r"\.e\b.*as EDF, BDF, Nihon"):
            run(path, start_hour=1)


def test_gzip_is_read_from_any_offset_across_members_and_bookmarks(tmp_path, monkeypatch):
    monkeypatch.setattr(contents, "_BOOKMARK_BYTES", 30_000)
    rng = np.random.default_rng(0)
    whole = rng.integers(0, 40, 300_000, np.uint8).tobytes()
    (path := tmp_path / "a.gz").write_bytes(
        gzip.compress(whole[:99_999]) + gzip.compress(whole[99_999:]) + bytes(9)
    )
    packed = contents.open_contents(path)
    assert packed.size_bytes == len(whole)
    for start, stride, count in zip(
        rng.integers(0, 300_000, 30), rng.integers(9000, 99_000, 30), rng.integers(1, 9000, 30), strict=True
    ):
        offsets = range(start, len(whole), stride)
        assert list(packed.read_each(offsets, count)) == [whole[at : at + count] for at in offsets]


@pytest.mark.parametrize("limits", [{"MAX_UNPACKED_BYTES": 10**6}, {"RATIO_FREE_BYTES": 10**6}])
def test_gzip_has_size_limits(tmp_path, run, monkeypatch, limits):
    for name, value in limits.items():
        monkeypatch.setattr(contents, name, value)
    (path := tmp_path / "a.edf.gz").write_bytes(gzip.compress(bytes(10**7)))
    with pytest.raises(ComacastError, match="unpacks to over"):
        run(path, start_hour=1)


def test_a_cut_gzip_file_gives_what_it_holds_and_a_corrupt_one_nothing(stem, run):
    path = vendor_files.write_gzip(stem, CHANNELS)
    whole = path.read_bytes()
    path.write_bytes(whole[:-6] + b"wrong!")
    with pytest.raises(ComacastError, match="gzip file is damaged"):
        run(path, start_hour=1)
    path.write_bytes(whole[:-1000])
    assert_planted(run(path, start_hour=1), ["1:00:00"], {name: row[:500] for name, row in CHANNELS.items()})


@pytest.mark.parametrize("name", ["Nicolet", "Persyst"])
def test_memory_does_not_grow_with_the_length(tmp_path, stem, name):
    peaks, minute = [], make_noise(60, labels=ELECTRODES[2:14])
    for hours in (1, 3):
        path = WRITERS[name](stem, {c: np.tile(row, 60 * hours) for c, row in minute.items()})
        import_edf(tmp_path, [path], patient="0", start_hour=0, dry_run=True)  # loads the libraries
        tracemalloc.start()
        try:
            import_edf(tmp_path, [path], patient=str(hours), start_hour=0, mains_hz=50)
            peaks.append(tracemalloc.get_traced_memory()[1])
        finally:
            tracemalloc.stop()
    assert peaks[1] < 1.1 * peaks[0]
