"""The traits of real exports in ../shared/cases, and other files of the same kinds."""

from itertools import pairwise

import numpy as np
import pytest

from comacast import import_edf
from comacast.cohort.patients import load_patient
from comacast.electrodes import BIPOLAR_CHANNELS, BIPOLAR_PAIRS, ELECTRODES
from comacast.errors import ComacastError
from comacast.loading import Band, read_bipolar
from comacast.support.notices import collect_notices
from tests.cohort.written_records import join, load_group
from tests.shared_data import load_cases
from tests.sources.importing.edf_files import make_noise, patch, write_edf
from tests.sources.importing.vendor_files import write_fif

BAND = Band(0.5, 30, 100)
NUMBERS = {f"EEG {number}": name for number, name in enumerate(ELECTRODES, 1)}


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    load_cases("edf").main(folder := tmp_path_factory.mktemp("cases"))
    return folder


@pytest.fixture
def run(tmp_path):
    def run(*paths, **options):
        """The recordings, and the warnings by kind."""
        placing = {} if "rosc" in options else {"start_hour": 6}
        with collect_notices() as notices:
            import_edf(
                tmp_path / "data", paths, patient="01", mains_hz=50, overwrite=True, **placing | options
            )
        return load_patient(tmp_path / "data", "01").until(999).select("EEG"), dict(notices)

    return run


def read_alone(run, *paths, **options):
    [recording], warnings = run(*paths, **options)
    warnings = {kind: text for kind, text in warnings.items() if "recording" not in kind}  # of --overwrite
    return read_bipolar(recording, BAND), warnings


@pytest.mark.parametrize(
    ("name", "options", "kinds"),
    [
        ("unsigned", {}, []),
        ("stale_count", {}, ["odd header"]),
        ("cz_reference", {}, []),
        ("cz_zeros", {"reference": "cz"}, []),
        ("control", {"reference": "Cz"}, ["odd reference"]),
        ("double_banana", {}, []),
        ("label_underscore", {}, []),
        ("unit_spelling", {}, []),
        ("label_numbers", {"labels": NUMBERS}, []),
        ("label_numbers", {"labels": ", ".join(f"{old}={new}" for old, new in NUMBERS.items())}, []),
        ("volts_called_uv", {"unit": "V"}, []),
        ("ear_references", {}, ["missing channel"]),
    ],
)
def test_a_case_reads_as_the_control(run, cases, name, options, kinds):
    control, _ = read_alone(run, cases / "control.edf")
    read, warnings = read_alone(run, cases / f"{name}.edf", **options)
    known = 16 if name == "ear_references" else 18
    assert (list(warnings), read.names) == (kinds, BIPOLAR_CHANNELS)
    assert read.dead.any(axis=1).tolist() == [False] * known + [True] * (18 - known)
    np.testing.assert_allclose(read.microvolts[:known], control.microvolts[:known], atol=0.25)


@pytest.mark.parametrize(
    ("name", "kind", "words"),
    [
        ("coarse_steps", "coarse resolution", "steps of 8 uV"),
        ("cz_zeros", "flat electrode", "--reference Cz"),
        ("nine_electrodes", "reduced montage", "assume the full montage"),
        ("tiny_gaps", "uneven record times", "20 ms"),
        ("mixed_rates", "resampled signal", "Fp1, Fp2, F7, F8"),
    ],
)
def test_a_case_is_one_record_with_a_warning(run, cases, name, kind, words):
    _, warnings = read_alone(run, cases / f"{name}.edf")
    assert list(warnings) == [kind]
    assert words in warnings[kind]


@pytest.mark.parametrize("name", ["control", "control_suppressed", "control_high_voltage"])
def test_a_control_gives_no_warning(run, cases, name):
    assert not run(cases / f"{name}.edf")[1]


@pytest.mark.parametrize(
    ("names", "remedy"),
    [
        (["millivolts_high_voltage"], "pass --unit mV"),
        (["volts_called_uv"], "pass --unit V"),
        (["label_numbers"], "--labels"),
        (["annotations_only"], "only annotations"),
        (["date_removed_a", "date_removed_b"], "date was removed.*Files and Start hour"),
    ],
)
def test_a_refusal_gives_the_remedy_for_its_cause(run, cases, names, remedy):
    with pytest.raises(ComacastError, match=remedy):
        run(*(cases / f"{name}.edf" for name in names))


@pytest.mark.parametrize(
    ("name", "options", "starts_s", "lengths_s", "kinds"),
    [
        ("month_first", {}, [21600, 108000], [40, 40], ["odd header"]),
        ("overlap", {}, [21600, 21640], [40, 35], ["overlapping files"]),
        (
            "clock_change",
            {"rosc": "2024-03-30 14:30", "time_zone": "Europe/Paris"},
            [41360, 41400],
            [40, 40],
            [],
        ),
        ("clock_change", {"rosc": "2024-03-30 14:30"}, [41360, 45000], [40, 40], ["doubtful time"]),
    ],
)
def test_a_pair_lands_at_its_times(run, cases, name, options, starts_s, lengths_s, kinds):
    recordings, warnings = run(cases / f"{name}_a.edf", cases / f"{name}_b.edf", **options)
    assert ([r.start_s for r in recordings], [r.duration_s for r in recordings]) == (starts_s, lengths_s)
    assert list(warnings) == kinds


def test_a_unit_meant_for_other_files_does_not_spoil_a_sound_one(run, cases):
    with pytest.raises(ComacastError, match=r"read in mV.*pass --unit uV"):
        run(cases / "control.edf", unit="mV")
    assert "implausible amplitude" in run(cases / "millivolts_high_voltage.edf", unit="uV")[1]


def test_a_file_of_annotations_beside_a_recording_is_skipped(run, cases):
    _, warnings = read_alone(run, cases / "annotations_only.edf", cases / "control.edf")
    assert list(warnings) == ["skipped file"]


@pytest.mark.parametrize("rate_hz", [100, 250, 400])
def test_an_electrode_at_another_rate_keeps_its_wave_and_phase(tmp_path, run, rate_hz):
    def wave(rate_hz):
        return 900 + 50 * np.sin(2 * np.pi * 7 * np.arange(6 * rate_hz) / rate_hz)

    channels = make_noise(6, 200) | {"O2": wave(rate_hz)}
    run(
        write_edf(tmp_path / "a.edf", channels, rate_hz=200, rates={"O2": rate_hz}), start_hour=6 - 2.5 / 3600
    )
    np.testing.assert_allclose(
        join(load_group(tmp_path / "data" / "01"), "O2")[30:-30], wave(200)[30:-30], atol=0.2
    )


@pytest.mark.parametrize(
    "form", ["POL {}", "Nat:{}", "XL{}-Ref", "Ch{1} {0}", "{0}_{1:02d}", "EEG.{}.AVG", "{} Okonkwo"]
)
def test_vendors_labels(tmp_path, run, form):
    labels = [form.format(name, number) for number, name in enumerate(ELECTRODES, 1)]
    channels = make_noise(labels=["SpO2", *labels, "EOG Fp1"])
    assert not run(write_edf(tmp_path / "a.edf", channels))[1]
    [eeg] = load_group(tmp_path / "data" / "01")
    np.testing.assert_allclose(
        [eeg.channels[name] for name in ELECTRODES], [channels[label] for label in labels], atol=0.051
    )


def test_no_text_of_a_label_reaches_a_record_with_two_references(tmp_path, run):
    run(
        write_edf(
            tmp_path / "a.edf",
            make_noise(labels=[f"{e}-{'Ada' if e[-1] in '1357' else 'Okonkwo'}" for e in ELECTRODES]),
        )
    )
    [eeg] = load_group(tmp_path / "data" / "01")
    assert {label.partition("-")[2] for label in eeg.channels} == {"R1", "R2"}


@pytest.mark.parametrize(
    "pairs",
    [
        [pair[::-1] for pair in BIPOLAR_PAIRS],
        [*BIPOLAR_PAIRS[:16], *pairwise(["F3", "Fz", "F4"]), *pairwise(["C3", "Cz"]), ("Pz", "P4")],
        [*((e, "A1") for e in ELECTRODES[:9]), *((e, "A2") for e in ELECTRODES[9:]), ("A1", "A2")],
        [*((e, "REF") for e in ELECTRODES[1:]), ("Fp1", "F7")],
    ],
)
def test_every_channel_that_is_exactly_known_is_derived(tmp_path, run, pairs):
    sites = make_noise(labels=[*ELECTRODES, "A1", "A2", "REF"])
    control, _ = read_alone(run, write_edf(tmp_path / "a.edf", sites))
    read, warnings = read_alone(
        run, write_edf(tmp_path / "b.edf", {f"{a}-{b}": sites[a] - sites[b] for a, b in pairs})
    )
    assert not warnings
    np.testing.assert_allclose(read.microvolts, control.microvolts, atol=0.4)


def test_eight_electrodes_are_the_fewest(tmp_path, run):
    eight = ["Fp1", "Fp2", "T3", "T4", "C3", "C4", "O1", "O2"]
    assert "reduced montage" in run(write_edf(tmp_path / "a.edf", make_noise(labels=eight)))[1]
    with pytest.raises(ComacastError, match=r"7 of the 19.*export the full montage"):
        run(write_edf(tmp_path / "a.edf", make_noise(labels=eight[1:])))


@pytest.mark.parametrize(
    ("unit", "scale"),
    [
        (b"\x83\xcaV", 1),
        (b"\xc2\xb5V", 1),
        (b"\xe6V", 1),
        (b"mikroV", 1),
        (b"uVolt", 1),
        (b"millivol", 1e3),
        (b"MV", 1e3),
    ],
)
def test_spellings_of_units(tmp_path, run, unit, scale):
    channels = make_noise()
    path = write_edf(tmp_path / "a.edf", channels, unit="uV" if scale == 1 else "mV")
    patch(path, 256 + 20 * 96, unit.ljust(8) * 19)
    assert not run(path)[1]
    np.testing.assert_allclose(join(load_group(tmp_path / "data" / "01"), "Pz"), channels["Pz"], atol=0.051)


@pytest.mark.parametrize("sd_uv", [1, 20])
def test_microvolts_called_millivolts_are_refused_and_an_ecg_keeps_its_own_unit(tmp_path, run, sd_uv):
    channels = {name: row * sd_uv / 20 for name, row in make_noise(labels=[*ELECTRODES, "ECG"]).items()}
    path = write_edf(tmp_path / "a.edf", channels)
    patch(path, 256 + 21 * 96, b"mV      " * 19 + b"nV      ")
    with pytest.raises(ComacastError, match="pass --unit uV"):
        run(path)
    run(path, unit="uV")
    np.testing.assert_allclose(
        join(load_group(tmp_path / "data" / "01", "ECG"), "ECG"), channels["ECG"] / 1e3, atol=1e-4
    )


@pytest.mark.parametrize("suffix", [".edf", ".fif"])
def test_an_unplugged_amplifier_is_not_refused_for_its_unit(tmp_path, run, suffix):
    noise = {name: row / 200 for name, row in make_noise().items()}
    _, warnings = run(
        write_edf(tmp_path / "a.edf", noise) if suffix == ".edf" else write_fif(tmp_path / "a", noise)
    )
    assert "disconnected" in warnings["implausible amplitude"]


def test_oddities_of_signals_that_are_not_used_cost_nothing(tmp_path, run):
    cases = load_cases("edf")
    odd = [
        cases.signal("Event", [], per_record=0),
        cases.signal("SpO2", np.zeros(40), "%", per_record=1) | {"limits": (0, 0, "", "n/a")},
        cases.signal("EEG A1", np.zeros(40), b"\xff\xfe", per_record=1),
    ]
    cases.write(tmp_path / "a.edf", cases.montage(cases.eeg()) + odd)
    assert not run(tmp_path / "a.edf")[1]
