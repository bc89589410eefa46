"""`trajectory`: markers from every hour, summarised as a course. See docs/methods/trajectory.md."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, replace

import numpy as np
import pandas as pd

from comacast.cohort.patients import Patient
from comacast.methods.interface.base import (
    TYPICAL_CPC,
    Estimates,
    Fitted,
    HeldOut,
    Measurement,
    Method,
    PatientFeatures,
    Request,
    TrainingSet,
)
from comacast.methods.interface.panels import Panel
from comacast.methods.learning.clinical import encode_clinical
from comacast.methods.reading import plan_reading
from comacast.methods.reading.figures import describe_course
from comacast.methods.reading.hours import find_markers, is_informative, tabulate_hours
from comacast.methods.reading.steps import WindowSettings
from comacast.methods.trajectory.calibration import Blend
from comacast.methods.trajectory.cautions import list_cautions
from comacast.methods.trajectory.course import MARKERS, STAGE_ENDS_H, Course, name_summaries, summarise_course
from comacast.methods.trajectory.ensemble import Ensemble, EnsembleSettings, fit_ensemble
from comacast.methods.trajectory.examples import collect_examples, find_cut_rows
from comacast.methods.trajectory.explanation import choose_references, explain_prediction
from comacast.methods.trajectory.origin import Origin, doubt_definitions
from comacast.methods.trajectory.threshold import Threshold
from comacast.methods.trajectory.trees import Trees
from comacast.support.notices import replay


class TrajectorySettings(WindowSettings, EnsembleSettings):
    pass


class Trajectory(Method[TrajectorySettings]):
    name = "trajectory"
    settings_type = TrajectorySettings
    groups = ("EEG", "ECG")
    training_hours = (0, *STAGE_ENDS_H)

    def plan(self, patient: Patient) -> list[Request]:
        return plan_reading(patient, self.settings)

    def summarise(self, patient: Patient, measurements: Sequence[Measurement]) -> PatientFeatures:
        return self.summarise_hours(patient, tabulate_hours(measurements, self.settings.min_window_s))

    def summarise_hours(self, patient: Patient, hourly: pd.DataFrame) -> PatientFeatures:
        return PatientFeatures(patient.id, _summarise(hourly) | encode_clinical(patient.clinical), hourly)

    def uses(self, measurement: Measurement) -> bool:
        return is_informative(measurement)

    def fit(self, training: TrainingSet) -> Fitted:
        cuts = [*(training.earlier[hours] for hours in sorted(training.earlier)), training.features]
        examples = collect_examples(cuts)
        ensemble = fit_ensemble(examples, training.outcome, training.hospital, self.settings)
        cautions = list_cautions(examples, training.outcome, ensemble.threshold)
        replay(cautions)
        origin = Origin.of_training(training.features)
        sides = [training.cpc[training.outcome == outcome] for outcome in (0, 1)]
        model = {
            "fills": ensemble.trees.fills,
            "prior_log_odds": ensemble.trees.prior_log_odds,
            "blend": asdict(ensemble.blend),
            "cpc": [
                float(cpc.mean()) if len(cpc) else usual
                for cpc, usual in zip(sides, TYPICAL_CPC, strict=True)
            ],
        }
        return Fitted(
            learners=ensemble.trees.learners,
            arrays={"references": choose_references(training)} if origin.markers == MARKERS else {},
            documents={"ensemble": model},
            facts={
                "threshold": asdict(ensemble.threshold),
                "folds_by": ensemble.folds_by,
                **origin.as_facts(),
                "cautions": [caution.message for caution in cautions],
            },
            threshold=ensemble.threshold.probability,
            held_out=HeldOut(
                ensemble.held_out[find_cut_rows(examples.courses, cuts)],
                max_false_poor_rate=self.settings.max_false_positive_rate,
                confidence=self.settings.confidence,
            ),
        )

    def predict(self, fitted: Fitted, features: Sequence[PatientFeatures]) -> Estimates:
        if not features:
            return Estimates(np.empty(0), np.empty(0))
        origin = Origin.from_facts(fitted.facts)
        examples = collect_examples([[_keep_markers(patient, origin.markers) for patient in features]])
        probability = _restore(fitted).predict(examples)
        # The expected CPC, which cannot disagree with the probability.
        cpc = np.interp(probability, (0, 1), fitted.documents["ensemble"]["cpc"])
        calls = doubt_definitions(fitted.facts, features)
        return Estimates(probability, cpc, calls=calls, clinical_only=examples.courses.stage == 0)

    def explain(self, fitted: Fitted, features: PatientFeatures) -> dict[str, float]:
        if "references" not in fitted.arrays:  # a user's own features have no groups
            return {}
        return explain_prediction(_restore(fitted), fitted.arrays["references"], features)

    def rank_features(self, fitted: Fitted) -> dict[str, float]:
        """The forest's impurity importance, summed over each marker's summaries."""
        totals: dict[str, float] = defaultdict(float)
        markers = name_summaries(Origin.from_facts(fitted.facts).markers)
        if forest := fitted.learners.get("course_forest"):
            for name, importance in forest.importance().items():
                totals[markers.get(name, name)] += importance
        return dict(totals)

    def panels(self, patient: Patient, measurements: Sequence[Measurement]) -> list[Panel]:
        return describe_course(measurements, self.settings.min_window_s)


def _summarise(hourly: pd.DataFrame) -> dict[str, float]:
    course = Course.from_table(hourly)
    return dict(zip(name_summaries(course.markers), summarise_course(course).tolist(), strict=True))


def _keep_markers(features: PatientFeatures, markers: tuple[str, ...]) -> PatientFeatures:
    """An hour in which only other columns were measured must not count as one that the model has seen."""
    if find_markers(features.hourly.columns.tolist()) == markers:
        return features
    hourly = features.hourly[["hour", *markers]]
    return replace(features, summary=features.summary | _summarise(hourly), hourly=hourly)


def _restore(fitted: Fitted) -> Ensemble:
    model = fitted.documents["ensemble"]
    return Ensemble(
        Trees(fitted.learners, model["fills"], model["prior_log_odds"]),
        Blend(tuple(model["blend"]["weights"]), tuple(model["blend"]["offsets"])),
        Threshold(**fitted.facts["threshold"]),
        fitted.facts["folds_by"],
    )
