"""Score predictions as the organisers' scorer does. `comacast score` adds the strict score and the hospitals."""

import argparse
import sys
from pathlib import Path

from numpy.typing import ArrayLike

sys.dont_write_bytecode = True  # nothing is written but the scores

from comacast import scoring  # noqa: E402
from comacast.api.score import score  # noqa: E402
from comacast.cohort.output_kinds import SCORES  # noqa: E402
from comacast.cohort.outputs import prepare_file  # noqa: E402
from comacast.support.files import write_atomically  # noqa: E402
from comacast.support.terminal import report_to_terminal  # noqa: E402


def evaluate_model(label_folder: str, output_folder: str) -> tuple[float, ...]:
    """Challenge Score, AUROC, AUPRC, accuracy, F-measure, CPC MSE and CPC MAE."""
    pooled = score(label_folder, output_folder).iloc[0]
    return tuple(float(pooled[name]) for name in scoring.CHALLENGE_SCORES)


def compute_challenge_score(labels: ArrayLike, outputs: ArrayLike, hospitals: ArrayLike) -> float:
    """`labels` are 0 (Good) or 1 (Poor), and `outputs` the probabilities of Poor."""
    return scoring.compute_challenge_score(labels, outputs, hospitals)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Score predictions as the organisers' scorer does.")
    parser.add_argument("labels", help="the data folder with the true outcomes")
    parser.add_argument("outputs", help="the folder of predictions")
    parser.add_argument(
        "scores_file", nargs="?", type=Path, help="write the scores here instead of printing them"
    )
    arguments = parser.parse_args()
    with report_to_terminal():
        scores = zip(
            scoring.CHALLENGE_SCORES, evaluate_model(arguments.labels, arguments.outputs), strict=True
        )
        text = "".join(f"{name}: {value:.3f}\n" for name, value in scores)
        if arguments.scores_file:
            prepare_file(arguments.scores_file, SCORES)
            write_atomically(arguments.scores_file, text)
        else:
            print(text, end="")
