"""What a method is.

    plan -> (the pipeline runs and caches the steps) -> summarise -> fit or predict

A method never sees a horizon, a worker, the cache or the model folder, and sees labels only in `fit`.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Final, Generic, Literal, NamedTuple, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict

from comacast.cohort.labels import FIRST_POOR_CPC
from comacast.cohort.patients import Patient
from comacast.cohort.recordings import Recording
from comacast.cohort.releases import VERSION_1, is_version_1_id
from comacast.dsp.signals import Flags, Floats
from comacast.errors import ComacastError, DataError
from comacast.methods.interface.panels import Panel
from comacast.methods.learning.error_rates import CONFIDENCE, MAX_FALSE_GOOD_RATE, MAX_FALSE_POOR_RATE
from comacast.methods.learning.learners import Learner

Arrays = dict[str, NDArray[Any]]

TYPICAL_CPC = (1.0, 5.0)  # the commonest of Good and of Poor patients in I-CARE

POOR: Final = "poor"
GOOD: Final = "good"
INDETERMINATE: Final = "indeterminate"


class Settings(BaseModel):
    """Frozen, validated settings. Give every field a default and a `description`; keep them flat."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Step(Settings, ABC):
    """A computation on one recording. Its fields, and nothing else of the method's, enter the cache key."""

    @property
    def min_duration_s(self) -> float:
        return 1.0

    def check(self, recording: Recording) -> None:
        """Raise `DataError` if the header alone rules the recording out. Its samples need not exist yet."""
        if recording.duration_s < self.min_duration_s:
            needed = (
                f"{self.min_duration_s / 60:g} minutes"
                if self.min_duration_s > 90
                else f"{self.min_duration_s:g} s"
            )
            message = (
                f"{recording.header_path}: lasts {recording.duration_s:g} s, shorter than the {needed} needed"
            )
            raise DataError(message, "short recording")

    @abstractmethod
    def compute(self, recording: Recording) -> Arrays:
        """Small numeric arrays by name. Raise `DataError` if the recording gives nothing."""

    def compute_beside(self, recording: Recording, companions: Sequence[Recording]) -> Arrays:
        """`compute`, for a step that also reads its request's `companions`."""
        return self.compute(recording)


@dataclass(frozen=True)
class Request:
    """Run `step` on each of `candidates` in turn until one gives a result. `label` is the method's own."""

    step: Step
    candidates: tuple[Recording, ...]
    label: str = ""
    companions: tuple[Recording, ...] = ()  # read beside it, as the ECG is; each needs a request of its own


@dataclass(frozen=True)
class Measurement:
    label: str
    recording: Recording
    values: Arrays


@dataclass(frozen=True)
class PatientFeatures:
    """What `fit` and `predict` know of a patient. Missing values are NaN.

    `summary` is the row of the feature table, with the same names in the same order for every patient.
    `hourly` has an `hour` column and is what `--per-hour` exports; reports show its columns named
    `rejected_*` as shares of the signal. The pipeline fills `recordings` with those that were used.
    `ready_made` marks a row of a user's own feature table, which stands in for recordings.
    """

    patient: str
    summary: dict[str, float]
    hourly: pd.DataFrame = field(default_factory=pd.DataFrame)
    recordings: tuple[Recording, ...] = ()
    ready_made: bool = False

    @property
    def has_eeg(self) -> bool:
        return any(recording.group == "EEG" for recording in self.recordings)

    @property
    def is_version_1(self) -> bool:
        """Whether these are from I-CARE 1.0. Without recordings, as in a table, the id tells."""
        if self.recordings:
            return any(recording.is_version_1 for recording in self.recordings)
        return is_version_1_id(self.patient)


def add_rejected(hourly: pd.DataFrame, measurements: Sequence[Measurement]) -> pd.DataFrame:
    """For a table with a row per measurement: each one's `rejected` share of the window that it analysed."""
    return hourly.assign(rejected_in_window=np.array([m.values["rejected"] for m in measurements], float))


def tabulate(features: Sequence[PatientFeatures]) -> pd.DataFrame:
    """The summaries as one table, indexed by patient."""
    index = pd.Index([patient.patient for patient in features], name="patient", dtype=str)
    # From dicts, pandas would convert each of hundreds of columns by itself.
    columns = list(dict.fromkeys(name for patient in features for name in patient.summary))
    rows = [[patient.summary.get(name, np.nan) for name in columns] for patient in features]
    return pd.DataFrame(np.array(rows, float).reshape(len(rows), len(columns)), index=index, columns=columns)


@dataclass(frozen=True)
class TrainingSet:
    """Labelled patients. `labels` and each list in `earlier` are in the order of `features`.

    `earlier` holds the same patients cut at each of the method's `training_hours` below the horizon.
    There may be one patient, one class or one hospital. `jobs` is how many cores `fit` may use.
    """

    features: Sequence[PatientFeatures]
    labels: pd.DataFrame
    earlier: Mapping[float, Sequence[PatientFeatures]] = field(default_factory=dict)
    jobs: int = 1
    needs_cpc: bool = True  # false in the folds behind the calls, which read only the probability

    @property
    def outcome(self) -> NDArray[np.int_]:
        return self.labels["outcome"].to_numpy(int)

    @property
    def hospital(self) -> NDArray[np.str_]:
        return self.labels["hospital"].to_numpy(str)

    @property
    def cpc(self) -> Floats:
        """The CPC, or a typical one for the outcome where it is missing or contradicts the outcome."""
        cpc = self.labels["cpc"].to_numpy(float)
        agrees = np.where(self.outcome == 1, cpc >= FIRST_POOR_CPC, cpc < FIRST_POOR_CPC)
        return np.where(agrees, cpc, np.take(TYPICAL_CPC, self.outcome))

    @property
    def cpc_to_regress(self) -> Floats:
        """`cpc`, or where no estimate of it is needed a constant, which trees learn at no cost."""
        return self.cpc if self.needs_cpc else np.ones(len(self.labels))

    def take(self, rows: Sequence[int] | NDArray[np.intp]) -> "TrainingSet":
        earlier = {hours: [cut[row] for row in rows] for hours, cut in self.earlier.items()}
        features = [self.features[row] for row in rows]
        return replace(self, features=features, labels=self.labels.iloc[list(rows)], earlier=earlier)


@dataclass(frozen=True)
class HeldOut:
    """Training patients' probabilities from models that had not seen them, and the rates for calls to hold.

    `probability` has a row per patient, and a column for each cut: those of `earlier` by hour, then the last.
    """

    probability: Floats
    max_false_poor_rate: float = MAX_FALSE_POOR_RATE
    max_false_good_rate: float = MAX_FALSE_GOOD_RATE
    confidence: float = CONFIDENCE


@dataclass(frozen=True)
class Fitted:
    """All that training learned, in the forms that a model folder can hold. Names are `[\\w.+-]+`.

    `arrays` become safetensors files and `documents` (anything that `json` takes) JSON files. `facts` are a
    few JSON values for people to read in the manifest; reports warn with the texts in `facts["cautions"]`.
    The label is Poor above `threshold`. A method that runs folds of its own gives `held_out`, which spares
    the folds behind its calls and is not stored.
    """

    learners: dict[str, Learner] = field(default_factory=dict)
    arrays: dict[str, Arrays] = field(default_factory=dict)
    documents: dict[str, Any] = field(default_factory=dict)
    facts: dict[str, Any] = field(default_factory=dict)
    threshold: float = 0.5
    held_out: HeldOut | None = None


class Call(NamedTuple):
    """An answer that may be "cannot tell". `reason` is a clause in lower case, without a full stop."""

    call: Literal["poor", "good", "indeterminate"]
    reason: str


@dataclass(frozen=True)
class Estimates:
    """The probability of Poor and the CPC of each patient. `threshold` overrides the model's, per patient.

    Only a method with `own_calls` gives `calls`. Whatever they say, nobody without usable EEG is called.
    Nor is a patient marked `clinical_only`, whose EEG the model had to set aside.
    """

    probability: Floats
    cpc: Floats
    threshold: Floats | None = None
    calls: Sequence[Call] | None = None
    clinical_only: Flags | None = None


MethodSettings = TypeVar("MethodSettings", bound=Settings)


class Method(ABC, Generic[MethodSettings]):
    name: ClassVar[str]
    settings_type: ClassVar[type[Settings]]
    groups: ClassVar[tuple[str, ...]] = ("EEG",)  # the kinds of recording that it reads
    extra: ClassVar[str | None] = None  # the extra that `fit` and `predict` need; import its modules late
    training_hours: ClassVar[tuple[float, ...]] = ()  # see `TrainingSet.earlier`
    own_calls: ClassVar[bool] = False  # a fixed rule fills `Estimates.calls`, and needs no thresholds
    costly_folds: ClassVar[bool] = False  # five more fits take over an hour at full size
    needed_hz: ClassVar[float] = 0  # the highest frequency that it cannot do without

    def __init__(self, settings: MethodSettings) -> None:
        self.settings = settings

    def require_band(self, limit_hz: float) -> None:
        """Refuse data that stops at `limit_hz`, rather than measure what a filter has left."""
        if self.needed_hz > limit_hz:
            raise ComacastError(
                f"{self.name} needs the EEG up to {self.needed_hz:g} Hz, and {VERSION_1} is bipolar and filtered at "
                f"{limit_hz:g} Hz; use release 2.1, or ciplv-graph, trajectory or patterns"
            )

    @abstractmethod
    def plan(self, patient: Patient) -> list[Request]:
        """What to measure, decided from headers alone. The recordings come in order of time."""

    @abstractmethod
    def summarise(self, patient: Patient, measurements: Sequence[Measurement]) -> PatientFeatures:
        """Named features from the requests that gave a result, which may be none."""

    def uses(self, measurement: Measurement) -> bool:
        """False for a measurement that only tells why its recording gave no features."""
        return True

    @abstractmethod
    def fit(self, training: TrainingSet) -> Fitted: ...

    @abstractmethod
    def predict(self, fitted: Fitted, features: Sequence[PatientFeatures]) -> Estimates:
        """Each patient's estimates, which must not depend on the other patients in the call."""

    def explain(self, fitted: Fitted, features: PatientFeatures) -> dict[str, float]:
        """How far each group of features moved the probability, positive towards Poor. Empty if unknown."""
        return {}

    def rank_features(self, fitted: Fitted) -> dict[str, float]:
        """The importance of features or groups of them, on any one scale. Empty if unknown."""
        return fitted.learners["outcome"].importance() if "outcome" in fitted.learners else {}

    def panels(self, patient: Patient, measurements: Sequence[Measurement]) -> list[Panel]:
        """The method's own figures for a patient's report."""
        return []
