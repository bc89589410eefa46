"""What validating 607 patients at four horizons costs beyond the fitting.

    python -m benchmarks.validation_speed [DATA] [OUTPUT]

DATA holds icare/, and is ../shared/data unless given. The features are a stand-in: the real band powers,
given to each patient from the first hour in which they really had EEG. Their scores mean nothing.
"""

import math
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import pandas as pd

from comacast.pipeline.workers import Runtime
from comacast.report.validation import render_validation_report
from comacast.support.notices import collect_notices
from comacast.validation import protocol
from comacast.validation.feature_table import read_table_study
from comacast.validation.study import BASELINE, Candidate

HOURS = (12.0, 24.0, 48.0, 72.0)
LIMIT_S = 120


def cut_at_horizons(candidate: Candidate, first_hour: pd.Series) -> Candidate:
    cuts = {
        hours: [
            row
            if candidate.name == BASELINE or first_hour.get(row.patient, math.inf) < hours
            else replace(row, summary=dict.fromkeys(row.summary, math.nan), ready_made=False)
            for row in candidate.training.features
        ]
        for hours in HOURS
    }
    return replace(candidate, cuts=cuts, hours=HOURS[-1])


def main(data: Path, output: Path) -> None:
    hours = pd.read_csv(data / "icare/hours.csv", dtype={"patient": str})
    powers = pd.read_csv(data / "icare/band-powers.csv", dtype={"patient": str}, index_col="patient")
    labels = pd.read_csv(data / "icare/patients.csv", dtype={"Patient": str})
    fitting_s, run_folds = 0.0, protocol.run_folds

    def run_and_time(*arguments: object) -> object:
        nonlocal fitting_s
        begun = time.process_time()
        result = run_folds(*arguments)  # type: ignore[arg-type]
        fitting_s += time.process_time() - begun
        return result

    protocol.run_folds = run_and_time  # type: ignore[assignment]
    start = time.process_time()
    with collect_notices():
        study = read_table_study(powers.reindex(labels["Patient"]), labels)
        first_hour = hours.groupby("patient")["hour"].min()
        study = replace(study, candidates=[cut_at_horizons(c, first_hour) for c in study.candidates])
        result = protocol.run_study(study, protocol.Protocol("hospital", resamples=1000, seed=0), Runtime())
    protocol.save_validation(result, output)
    (output / "report.html").write_text(render_validation_report(result), encoding="utf-8")
    print(result)
    beyond_s = time.process_time() - start - fitting_s
    print(f"\n{len(study.labels)} patients, {len(study.candidates)} candidates, {len(HOURS)} horizons")
    print(f"fitting and predicting: {fitting_s:.0f} CPU s")
    print(f"reading, scoring, tables and report: {beyond_s:.0f} CPU s, {beyond_s / fitting_s:.2f} times that")
    sys.exit(beyond_s > LIMIT_S)


if __name__ == "__main__":
    shared = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).resolve().parents[2] / "shared/data"
    with tempfile.TemporaryDirectory() as scratch:
        main(shared, Path(sys.argv[2] if len(sys.argv) > 2 else scratch))
