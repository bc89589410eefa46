"""The figures of the `trajectory` method on real data.

    python -m benchmarks.trajectory_evidence [DATA]

DATA holds icu-clips/, real-cohort/, ecg/ and icare/, and is ../shared/data unless given.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import wfdb
from scipy.stats import binomtest

import comacast
from comacast.cohort.patients import load_patient
from comacast.cohort.recordings import Recording
from comacast.cohort.writing import write_recording
from comacast.features import heart
from comacast.features.spectrum import BANDS_HZ, RATIOS
from comacast.loading import read_ecg
from comacast.methods.reading.steps import ECG_BAND, HeartMarkers
from comacast.support.notices import collect_notices

REFERENCE_BPM = {"0284": 103, "0610": 70}
HOURLY_COLUMNS = {"cnn": "cnn_probability", "heart": "heart_rate"}
MATCH_S = 0.15


def _write(folder: Path, group: str, samples: np.ndarray, channels: list[str], rate_hz: int) -> Recording:
    name = f"0001_001_000_{group}"
    write_recording(folder, name, samples, channels, rate_hz, start_s=0, mains_hz=60)
    return Recording(folder / f"{name}.hea", "0001", 1, 0, group)


def measure_heart_rate(data: Path, patient_id: str) -> float:
    with collect_notices():
        (recording,) = load_patient(data / "real-cohort", patient_id).select("ECG")
        return float(HeartMarkers().compute(recording)["markers"][heart.NAMES.index("heart_rate")])


def match_reference_beats(data: Path) -> tuple[float, float]:
    """In MIT-BIH record 100, the shares of true beats that are found and of found beats that are true."""
    record, notes = wfdb.rdrecord(data / "ecg/100"), wfdb.rdann(str(data / "ecg/100"), "atr")
    true_s = notes.sample[np.array(notes.symbol) != "+"] / record.fs
    with TemporaryDirectory() as folder, collect_notices():
        recording = _write(Path(folder), "ECG", 1000 * record.p_signal.T[:1], ["ECG"], record.fs)
        found_s = heart.find_beats(read_ecg(recording, ECG_BAND).microvolts[0], ECG_BAND.rate_hz)
    near = np.abs(true_s[:, None] - found_s) <= MATCH_S
    return float(near.any(axis=1).mean()), float(near.any(axis=0).mean())


def tabulate_band_powers(data: Path) -> pd.DataFrame:
    """I-CARE's band powers pooled over channels, as a table of hours with one row, known at 72 h, per patient."""
    powers = pd.read_csv(data / "icare/band-powers.csv", dtype={"patient": str}, index_col="patient")
    powers = powers.where(powers > 0)
    values = {name: powers.filter(regex=f"^{name}_").to_numpy() for name in ("sd", *BANDS_HZ)}
    values |= {name: values[fast] / values[slow] for name, (fast, slow) in RATIOS.items()}
    pooled = {
        f"{name}_{how}": pd.DataFrame(np.log10(by_channel), powers.index).agg(how, axis=1)
        for name, by_channel in values.items()
        for how in ("median", "std")
    }
    return pd.DataFrame(pooled).assign(hour=71).reset_index()


def read_hourly(data: Path, name: str) -> pd.DataFrame:
    return pd.read_csv(data / f"icare/hourly-{name}.csv", dtype={"patient": str})


def validate_hours(
    data: Path, table: pd.DataFrame, *, clinical: bool = True, **settings: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """What `comacast validate` gives, one hospital left out at a time: the pooled scores, and the predictions."""
    labels = pd.read_csv(data / "icare/patients.csv", dtype=str)
    with collect_notices():
        result = comacast.validate(
            table,
            labels=labels if clinical else labels[["Patient", "Hospital", "Outcome", "CPC"]],
            methods="trajectory",
            config={"trajectory": settings, "call_folds": False},
            jobs=1,
        )
    scores = result.scores.query("method == 'trajectory' and hospital == 'all'").set_index("score")
    return scores, result.predictions.query("method == 'trajectory'")


def score_plain_mean(table: pd.DataFrame, column: str, predictions: pd.DataFrame) -> tuple[float, float]:
    """The AUROC of the patient's mean up to 72 h, over all pairs of patients and over those of one hospital."""
    means = table[table["hour"] < 72].groupby("patient")[column].mean()
    means = means.reindex(predictions["patient"]).fillna(means.mean()).to_numpy()
    poor, hospitals = (
        (predictions["true_outcome"] == "Poor").to_numpy(),
        predictions["hospital"].to_numpy(str),
    )
    wins = (np.sign(means[poor, None] - means[~poor]) + 1) / 2
    return float(wins.mean()), float(wins[hospitals[poor, None] == hospitals[~poor]].mean())


def _print_result(title: str, scores: pd.DataFrame, predictions: pd.DataFrame) -> None:
    print(f"\n{title}: {len(predictions)} patients")
    for name in ("Within-Hospital AUROC", "Outcome AUROC", "Brier Score"):
        print(
            "  {} {value:.3f} ({low:.3f}-{high:.3f})".format(
                name, **scores.loc[name, ["value", "low", "high"]]
            )
        )
    labelled = predictions.assign(poor=predictions["outcome"] == "Poor")
    for outcome, rows in labelled.groupby("true_outcome"):
        low, high = binomtest(int(rows["poor"].sum()), len(rows)).proportion_ci()
        by_hospital = ", ".join(f"{h} {p.sum()}/{len(p)}" for h, p in rows.groupby("hospital")["poor"])
        print(
            f"  {outcome} labelled Poor: {rows['poor'].sum()}/{len(rows)} ({low:.1%}-{high:.1%}); {by_hospital}"
        )


def main(data: Path) -> None:
    for patient_id, reference_bpm in REFERENCE_BPM.items():
        print(
            f"Heart rate of {patient_id}: {measure_heart_rate(data, patient_id):.1f} for {reference_bpm} bpm"
        )
    print(
        "MIT-BIH 100: {:.2%} of the beats found, {:.2%} of those found real".format(
            *match_reference_beats(data)
        )
    )
    for name, column in HOURLY_COLUMNS.items():
        table = read_hourly(data, name)
        for clinical in (True, False):
            scores, predictions = validate_hours(data, table, clinical=clinical)
            _print_result(
                f"hourly-{name}.csv, {'with' if clinical else 'without'} clinical values", scores, predictions
            )
        pooled, within = score_plain_mean(table, column, predictions)
        print(f"The plain mean of {column}: within hospitals {within:.3f}, pooled {pooled:.3f}")
    _print_result("Band powers and clinical values", *validate_hours(data, tabulate_band_powers(data)))


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).resolve().parents[2] / "shared/data")
