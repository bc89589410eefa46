"""The reader of patterns on cases with known truth and on real recordings, and its speed.

    python -m benchmarks.reading [SHARED]

SHARED holds cases/ and data/, and is ../shared unless given. It takes about ten minutes.
"""

import shutil
import sys
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import spearmanr

import comacast
from benchmarks import fresh_cases
from benchmarks.case_files import HOUR, SHARED, VARIANTS, Case, load_cases, write_case
from benchmarks.fixtures import write_hour
from benchmarks.jobs import extract, extract_with_baseline
from benchmarks.probe import describe_machine, measure
from comacast.methods.reading.hours import count_minutes
from comacast.patterns.classes import CONTINUOUS, HIGHLY_MALIGNANT
from comacast.support.notices import collect_notices

CLIP_ROWS = "Fp1 F3 C3 P3 F7 T3 T5 O1 Fz Cz Pz Fp2 F4 C4 P4 F8 T4 T6 O2".split()  # noqa: SIM905
DISCHARGE_VOTES = ("GPD", "LPD", "Seizure")
MARKERS = ("continuity", "discharge_rate", "burst_similarity")

_ROUNDS = 5


def read_hour(data: Path) -> dict[str, Any]:
    """The `pattern` and `MARKERS` of the one hour in `data`, and whether any of it is highly malignant."""
    with collect_notices():
        hourly = comacast.extract_features(data, method="patterns", per_hour=True, config={}, jobs=1)
    minutes = count_minutes(hourly).iloc[0]
    malignant = minutes[list(HIGHLY_MALIGNANT)].sum() > 0
    return {"pattern": minutes["pattern"], "any_malignant": malignant, **hourly.iloc[0][list(MARKERS)]}


def read_cases(cases: Mapping[str, Case], electrodes: Sequence[str], variants: Sequence[str]) -> pd.DataFrame:
    """A row per `case` and `variant`: the reading, and whether it is `right` or one of the two dangerous errors."""
    rows = []
    for name, make in cases.items():
        microvolts, ecg, rate_hz, truth = make()
        allowed = [truth["pattern"], *truth["also"]]
        for variant in variants:
            with TemporaryDirectory() as folder:
                write_case(Path(folder), "0001", microvolts, ecg, rate_hz, electrodes, variant)
                read = read_hour(Path(folder))
            # An hour's truth is that of most of it; a short case has one truth throughout.
            malignant = (
                read["pattern"] in HIGHLY_MALIGNANT if name.startswith("hour") else read["any_malignant"]
            )
            rows.append(
                {
                    "case": name,
                    "variant": variant,
                    "truth": truth["pattern"],
                    **read,
                    "right": read["pattern"] in allowed,
                    "false_malignant": malignant and not set(allowed) & set(HIGHLY_MALIGNANT),
                    "false_continuous": read["pattern"] == CONTINUOUS
                    and truth["pattern"] in HIGHLY_MALIGNANT,
                    **{f"{key}_error": read[key] - truth.get(key, np.nan) for key in MARKERS[:2]},
                }
            )
    return pd.DataFrame(rows)


def read_clips(data: Path) -> pd.DataFrame:
    """For each ICU clip, the reading and the experts' share of `votes` for discharges or a seizure."""
    rows = []
    for clip in pd.read_csv(data / "icu-clips/labels.csv").itertuples():
        votes = {name: int(count) for name, count in (vote.split(":") for vote in clip.votes.split())}
        samples = np.load(data / "icu-clips" / clip.clip)
        with TemporaryDirectory() as folder:
            write_case(Path(folder), "0001", samples[:19], samples[19], 200, CLIP_ROWS)
            read = read_hour(Path(folder))
        share = sum(votes.get(name, 0) for name in DISCHARGE_VOTES) / sum(votes.values())
        rows.append({"clip": clip.clip.removesuffix(".npy"), "label": clip.label, "votes": share, **read})
    return pd.DataFrame(rows).set_index("clip")


def correlate_with_votes(clips: pd.DataFrame) -> float:
    """Spearman's correlation, in which an uninterpretable clip shows no discharges."""
    return float(spearmanr(clips["votes"], clips["discharge_rate"].fillna(0))[0])


def read_awake_adult(data: Path) -> list[str]:
    """The patterns of the epochs of a healthy adult's EDF file."""
    with TemporaryDirectory() as folder, collect_notices():
        comacast.import_edf(folder, [data / "edf/Subject01_1.edf"], patient="0001", start_hour=HOUR)
        return list(comacast.review(folder, jobs=1).epochs["pattern"])


def _print_cases(title: str, results: pd.DataFrame) -> None:
    print(f"\n{title}")
    groups = results.groupby("variant", sort=False)
    totals = groups[["right", "false_malignant", "false_continuous"]].sum()
    totals.insert(0, "cases", groups.size())
    voted = results[results["case"].str.match("voted_(discharges|seizure)")]
    if len(voted):
        totals[f"right of {voted['case'].nunique()} voted"] = voted.groupby("variant")["right"].sum()
    for name in MARKERS[:2]:
        totals[f"worst {name} error"] = (
            groups[f"{name}_error"].agg(lambda errors: errors.abs().max()).round(2)
        )
    print(totals.to_string())
    if len(wrong := results[~results["right"] | results["false_malignant"]]):
        print(wrong[["case", "variant", "truth", "pattern"]].to_string(index=False))


def _print_speed() -> None:
    print(f"\nOne simulated hour at 500 Hz, markers and patterns together. {describe_machine()}")
    with TemporaryDirectory() as scratch:
        hour, short, alone = (Path(scratch, name) for name in ("hour", "short", "alone"))
        write_hour(hour, 500)
        write_hour(short, 500, duration_s=320)
        shutil.copytree(hour, alone, ignore=shutil.ignore_patterns("*_ECG.*"))
        ours, rows = partial(extract, "trajectory"), []
        for _ in range(_ROUNDS):  # in turn, as a shared machine's speed changes from minute to minute
            baseline = measure(
                partial(extract_with_baseline, hour), warm_up=partial(extract_with_baseline, short)
            )
            rows.append(("baseline", baseline.cpu_s, 1.0, baseline.peak_mb))
            for name, data in (("with ECG", hour), ("without", alone)):
                cost = measure(partial(ours, data), warm_up=partial(ours, short))
                rows.append((name, cost.cpu_s, baseline.cpu_s / cost.cpu_s, cost.peak_mb))
    table = pd.DataFrame(rows, columns=["", "CPU s", "times faster", "MB"]).groupby("", sort=False)
    print(table.agg(["min", "median", "max"]).round(2).to_string())


def main(shared: Path) -> None:
    known = load_cases(shared, "eeg")
    _print_cases(
        "Cases that the reader was developed on", read_cases(known.build_cases(), known.ELECTRODES, VARIANTS)
    )
    for which in ("first", "second"):
        cases = fresh_cases.build_cases(shared / "data", which)
        _print_cases(f"The {which} set of fresh cases", read_cases(cases, fresh_cases.ELECTRODES, VARIANTS))
    clips = read_clips(shared / "data")
    print("\nReal ICU clips\n" + clips[["label", "votes", "pattern", "discharge_rate"]].round(2).to_string())
    print(f"Spearman, discharge_rate against votes: {correlate_with_votes(clips):.3f}")
    print(
        "Highly malignant without a vote for discharges:",
        list(clips.query("any_malignant and votes == 0").index),
    )
    print("The awake adult:", ", ".join(read_awake_adult(shared / "data")))
    _print_speed()


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else SHARED)
