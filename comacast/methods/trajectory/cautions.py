"""What a training set was too small or too lopsided to teach."""

import numpy as np

from comacast.methods.learning.error_rates import count_needed_patients
from comacast.methods.trajectory.course import STAGE_ENDS_H
from comacast.methods.trajectory.examples import Examples, Integers, weigh_rows
from comacast.methods.trajectory.threshold import Threshold
from comacast.support.notices import Notice


def list_cautions(examples: Examples, outcomes: Integers, threshold: Threshold) -> list[Notice]:
    cautions = [] if threshold.guaranteed else [_describe_weak_threshold(threshold)]
    hours = examples.hours
    unweighted = weigh_rows(hours, outcomes) == 0
    if unweighted.any():
        edges = (0, *STAGE_ENDS_H, np.inf)
        spans = ", ".join(f"{edges[n - 1]:g}-{edges[n]:g} h" for n in np.unique(hours.stage[unweighted]))
        loss = (
            "the model has learned nothing from EEG"
            if unweighted.all()
            else "those hours were not learned from"
        )
        message = f"the training patients with EEG in {spans} have one outcome per period, so {loss}"
        cautions.append(Notice("odd training set", message))
    return cautions


def _describe_weak_threshold(threshold: Threshold) -> Notice:
    rate, confidence = threshold.max_false_positive_rate, threshold.confidence
    remedy = "nobody will be labelled Poor"
    if threshold.good_patients:
        remedy = (
            f"the threshold is {threshold.probability:.3f}, which none of them exceeds, "
            f"and the rate may be as high as {threshold.false_positive_bound:.0%}"
        )
    return Notice(
        "too few Good patients",
        f"holding the false-positive rate under {100 * rate:g}% with {100 * confidence:g}% confidence takes "
        f"{count_needed_patients(max_rate=rate, confidence=confidence)} Good patients, "
        f"and training has {threshold.good_patients}: {remedy}",
    )
