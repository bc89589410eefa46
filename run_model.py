"""Predict with the entry in team_code.py. The organisers replace this file with their own."""

import argparse
import sys
from pathlib import Path

sys.dont_write_bytecode = True  # nothing is written outside the output folder

from comacast.cohort.folders import find_patient_ids  # noqa: E402
from comacast.cohort.predictions import write_prediction_text  # noqa: E402
from comacast.model.provenance import describe_run, record_run  # noqa: E402
from comacast.support.notices import notify  # noqa: E402
from comacast.support.progress import track  # noqa: E402
from comacast.support.terminal import report_to_terminal  # noqa: E402
from helper_code import save_challenge_outputs  # noqa: E402


def run_model(
    model_folder: str, data_folder: str, output_folder: str, allow_failures: bool, verbose: int
) -> None:
    """Write each patient's output. With `allow_failures`, a patient who raises gets a warning and no output."""
    from team_code import load_challenge_models, run_challenge_models

    data, outputs = Path(data_folder), Path(output_folder)
    patient_ids = find_patient_ids(data)
    models = load_challenge_models(model_folder, verbose)
    run = describe_run(Path(model_folder))
    with record_run(outputs, data, patient_ids, run, only_if_mixed=True) as written:
        for patient_id in track(patient_ids, len(patient_ids), "Predictions", show=verbose >= 1):
            try:
                prediction = run_challenge_models(models, data_folder, patient_id, verbose)
            except Exception as error:  # another entry's code can raise anything
                if not allow_failures:
                    raise
                notify("failed patient", f"patient {patient_id} has no output: {error!r}")
                write_prediction_text(outputs, patient_id, None)
            else:
                text = save_challenge_outputs(None, patient_id, *prediction)
                write_prediction_text(outputs, patient_id, text)
            written.append(patient_id)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Predict with the entry in team_code.py.")
    parser.add_argument("model", help="the model folder")
    parser.add_argument("data", help="the folder that holds a folder per patient")
    parser.add_argument("outputs", help="the folder to write the predictions to")
    parser.add_argument("verbose", nargs="?", type=int, default=1, help="0 shows warnings only (default: 1)")
    arguments = parser.parse_args()
    with report_to_terminal():
        run_model(arguments.model, arguments.data, arguments.outputs, False, arguments.verbose)
