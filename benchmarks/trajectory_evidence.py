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
from sklearn.metrics import roc_auc_score

from comacast.cohort.patients import load_patient
from comacast.cohort.recordings import Recording
from comacast.cohort.writing import write_recording
from comacast.features import heart
from comacast.features.spectrum import BANDS_HZ, RATIOS
from comacast.loading import read_ecg
from comacast.methods.reading.steps import ECG_BAND, HeartMarkers
from comacast.methods.trajectory.ensemble import EnsembleSettings, fit_ensemble
from comacast.methods.trajectory.examples import Examples, Rows
from comacast.scoring import compute_challenge_score
from comacast.support.notices import collect_notices

REFERENCE_BPM = {"0284": 103, "0610": 70}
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


def tabulate_band_powers(data: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """I-CARE's band powers pooled over channels with the clinical values, and the patients."""
    powers = pd.read_csv(data / "icare/band-powers.csv", dtype={"patient": str}, index_col="patient")
    patients = pd.read_csv(data / "icare/patients.csv", dtype={"Patient": str}, index_col="Patient")
    patients, powers = patients.loc[powers.index], powers.where(powers > 0)
    values = {name: powers.filter(regex=f"^{name}_").to_numpy() for name in ("sd", *BANDS_HZ)}
    values |= {name: values[fast] / values[slow] for name, (fast, slow) in RATIOS.items()}
    pooled = {
        f"{name}_{how}": pd.DataFrame(np.log10(by_channel), powers.index).agg(how, axis=1)
        for name, by_channel in values.items()
        for how in ("median", "std")
    }
    clinical = {
        "age": patients["Age"],
        "sex_male": patients["Sex"].map({"Male": 1, "Female": 0}),
        "rosc": patients["ROSC"],
        "ohca": patients["OHCA"],
        "shockable_rhythm": patients["Shockable Rhythm"],
        "ttm": patients["TTM"],
    }
    return pd.DataFrame(pooled | clinical).astype(float), patients


def predict_unseen_hospitals(data: Path, *, seed: int = 0) -> pd.DataFrame:
    """Each hospital's patients, scored and labelled by an ensemble and a threshold fitted on the others."""
    table, patients = tabulate_band_powers(data)
    outcomes, hospitals = (patients["Outcome"] == "Poor").to_numpy(int), patients["Hospital"].to_numpy(str)

    def take(rows: np.ndarray) -> Examples:
        return Examples(Rows(table[rows], np.arange(rows.sum()), np.ones(rows.sum(), int)), Rows.empty())

    probability, threshold = np.empty((2, len(table)))
    for hospital in np.unique(hospitals):
        held = hospitals == hospital
        settings = EnsembleSettings(seed=seed)
        ensemble = fit_ensemble(take(~held), outcomes[~held], hospitals[~held], settings)
        probability[held], threshold[held] = ensemble.predict(take(held)), ensemble.threshold.probability
    return pd.DataFrame(
        {
            "hospital": hospitals,
            "outcome": outcomes,
            "probability": probability,
            "poor": probability > threshold,
        }
    )


def _print_real_labels(result: pd.DataFrame) -> None:
    outcome, probability = result["outcome"], result["probability"]
    print(
        f"AUROC {roc_auc_score(outcome, probability):.3f}, Brier {((probability - outcome) ** 2).mean():.3f}"
    )
    score = compute_challenge_score(outcome, probability.round(3), result["hospital"])
    print(f"Challenge Score on these stand-in features {score:.3f}")
    for value, name in enumerate(("False", "True")):
        called = result["poor"][outcome == value]
        low, high = binomtest(int(called.sum()), len(called)).proportion_ci()
        print(
            f"{name}-positive rate {called.sum()}/{len(called)} = {called.mean():.1%} ({low:.1%}-{high:.1%})"
        )
    print(result[outcome == 0].groupby("hospital")["poor"].agg(false_positives="sum", good="size").T)
    fifths = result.groupby(pd.qcut(probability, 5, labels=False).rename("fifth"))
    print(fifths[["probability", "outcome"]].mean().round(2).T)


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
    print("\nI-CARE band powers and clinical values, one hospital left out at a time")
    _print_real_labels(predict_unseen_hospitals(data))
    areas = []
    for seed in range(1, 5):
        result = predict_unseen_hospitals(data, seed=seed)
        false_rate = result["poor"][result["outcome"] == 0].mean()
        areas.append(f"{roc_auc_score(result['outcome'], result['probability']):.3f} ({false_rate:.1%})")
    print("AUROC (false-positive rate) with other seeds:", ", ".join(areas))


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).resolve().parents[2] / "shared/data")
