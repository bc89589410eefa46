"""The classifiers of Carrasco-Gomez et al. (2021), with their medians and 95% intervals."""

from collections.abc import Iterator
from typing import NamedTuple

from comacast.scoring import FALSE_POSITIVE_RATE, SENSITIVITY
from comacast.validation.bootstrap import SENSITIVITY_AT_FULL_SPECIFICITY, SENSITIVITY_FOR_GOOD

TRAINING, POOR, GOOD = "cross-validation", "held-out, Poor", "held-out, Good"

_AUROC = "Outcome AUROC"
_CLASSIFIERS = {"svm": "SVM", "bagged-trees": "trees"}


class Model(NamedTuple):
    features: str
    classifier: str
    hours: tuple[int, ...]

    @property
    def subset(self) -> str:
        return "+".join(f"{hour}h" for hour in self.hours)

    @property
    def name(self) -> str:
        return f"{self.features} {_CLASSIFIERS[self.classifier]} {self.subset}"


# In per cent: the SVM, then the trees.
_TABLE_3 = {
    (12,): ((40, 31, 51), (34, 11, 49)),
    (24,): ((26, 18, 33), (11, 3, 24)),
    (48,): ((12, 7, 20), (11, 3, 25)),
    (12, 24): ((24, 16, 43), (21, 2, 40)),
    (12, 48): ((73, 56, 80), (67, 48, 76)),
    (24, 48): ((15, 10, 22), (23, 9, 36)),
    (12, 24, 48): ((46, 32, 60), (61, 38, 74)),
}
# Sensitivity, 100 less the specificity, and where it is given the AUROC.
_TEST_SET = {
    Model("connectivity", "svm", (12,)): ((51, 34, 56), (0, 0, 0), (89, 89, 90)),
    Model("connectivity", "bagged-trees", (12,)): ((37, 15, 51), (0, 0, 0)),
    Model("connectivity", "svm", (12, 48)): ((41, 27, 50), (4, 4, 4)),
    Model("connectivity", "bagged-trees", (12, 48)): ((32, 18, 41), (4, 0, 4)),
    Model("connectivity", "svm", (12, 24, 48)): ((29, 24, 52), (8, 4, 8)),
    Model("connectivity", "bagged-trees", (12, 24, 48)): ((43, 24, 62), (8, 4, 8)),
    Model("non-coupling", "bagged-trees", (12, 48)): ((32, 0, 55), (0, 0, 0), (89, 83, 91)),
    Model("combined", "svm", (12, 48)): ((73, 50, 77), (0, 0, 0), (92, 92, 92)),
}
BEST_MODELS = [model for model, scores in _TEST_SET.items() if len(scores) == 3]
_FIGURE_3 = (69, 69, 69)


def list_published() -> Iterator[tuple[str, Model, str, list[float]]]:
    """The experiment, the classifier, the score, and its median with the interval's ends."""

    def to_shares(per_cent: tuple[int, ...]) -> list[float]:
        return [value / 100 for value in per_cent]

    for hours, pair in _TABLE_3.items():
        for classifier, figures in zip(_CLASSIFIERS, pair, strict=True):
            model = Model("connectivity", classifier, hours)
            yield TRAINING, model, SENSITIVITY_AT_FULL_SPECIFICITY, to_shares(figures)
    for model, scores in _TEST_SET.items():
        for score, figures in zip((SENSITIVITY, FALSE_POSITIVE_RATE, _AUROC), scores, strict=False):
            yield POOR, model, score, to_shares(figures)
    yield GOOD, BEST_MODELS[0], SENSITIVITY_FOR_GOOD, to_shares(_FIGURE_3)
