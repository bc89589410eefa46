"""`manifest.json`: what a model folder holds."""

import json
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from platform import python_version
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field, ValidationError

from comacast._version import __version__
from comacast.cohort.folders import MODEL_FOLDER, describe_folder
from comacast.cohort.text import read_text
from comacast.errors import ComacastError
from comacast.model.predicting import TrainingCounts
from comacast.model.thresholds import Thresholds

FORMAT_VERSION = 1
MANIFEST_NAME = "manifest.json"
PARTS_PATTERN = r"parts-\d+"

_FORMAT = "comacast-model"
_MAX_MANIFEST_BYTES = 2**26
_LIBRARIES = (
    "numpy",
    "scipy",
    "pandas",
    "mne",
    "mne-connectivity",
    "igraph",
    "wfdb",
    "scikit-learn",
    "skops",
    "xgboost",
    "torch",
)

FileName = Annotated[str, Field(pattern=r"^\w[\w.+-]*$")]


class Manifest(BaseModel):
    format: Literal["comacast-model"] = "comacast-model"
    format_version: int = FORMAT_VERSION
    method: str
    hours: float = Field(gt=0)
    settings: dict[str, Any]
    threshold: float = Field(allow_inf_nan=False)
    calls: Thresholds = Thresholds(lack="older model")
    facts: dict[str, Any]
    training: TrainingCounts
    versions: dict[str, str]
    feature_names: list[str]
    training_patients: list[str]
    parts_folder: str = Field(pattern=f"^{PARTS_PATTERN}$")
    sha256: dict[FileName, str]


def list_versions() -> dict[str, str]:
    versions = {"comacast": __version__, "python": python_version()}
    for library in _LIBRARIES:
        try:
            versions[library] = version(library)
        except PackageNotFoundError:
            continue
    return versions


def report_damage(folder: Path, cause: object) -> ComacastError:
    return ComacastError(f"{folder}: the model folder is damaged ({cause}); restore it or train again")


def is_foreign(folder: Path) -> bool:
    """Whether the folder has a readable manifest that is not a comacast model's."""
    try:
        content = _read_json(folder)
    except ComacastError:
        return False
    return not isinstance(content, dict) or content.get("format") != _FORMAT


def read_manifest(folder: Path) -> Manifest:
    if not folder.is_dir():
        cause = "is a file, not a model folder" if folder.exists() else "no such model folder"
        raise ComacastError(f"{folder}: {cause}; make one with `comacast train`")
    if not (folder / MANIFEST_NAME).exists() or is_foreign(folder):
        use, remedy = describe_folder(folder), "make one with `comacast train`"
        if use not in (None, MODEL_FOLDER):
            remedy = f"it looks like {use}, so check the order of the arguments"
        raise ComacastError(f"{folder}: is not a comacast model (no {MANIFEST_NAME} of ours); {remedy}")
    content = _read_json(folder)
    stated = content.get("format_version")
    if isinstance(stated, int) and stated > FORMAT_VERSION:
        raise ComacastError(
            f"{folder}: has format version {stated}, newer than this comacast's {FORMAT_VERSION}; upgrade comacast"
        )
    if stated != FORMAT_VERSION:
        raise report_damage(folder, f"{MANIFEST_NAME} has format version {stated!r}")
    try:
        return Manifest.model_validate(content)
    except ValidationError as error:
        first = error.errors()[0]
        raise report_damage(
            folder, f"{MANIFEST_NAME}: {'.'.join(map(str, first['loc']))}: {first['msg']}"
        ) from None


def _read_json(folder: Path) -> Any:
    try:
        return json.loads(read_text(folder / MANIFEST_NAME, max_bytes=_MAX_MANIFEST_BYTES))
    except (ComacastError, ValueError, RecursionError) as error:
        raise report_damage(folder, f"{MANIFEST_NAME}: {error}") from None
