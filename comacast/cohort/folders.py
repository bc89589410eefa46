"""Finding the patients in a data folder, and saying what is wrong when there are none."""

from contextlib import suppress
from pathlib import Path

from comacast.cohort.names import recognise_name
from comacast.cohort.releases import find_twins, to_version_2_id
from comacast.cohort.tables import match_patient_id
from comacast.cohort.text import Fields, read_text
from comacast.errors import ComacastError, DataError
from comacast.support.notices import collect_notices, notify

DATA_FOLDER = "a data folder"
MODEL_FOLDER = "a model folder"
PATIENT_FOLDER = "one patient's folder"
PREDICTIONS_FOLDER = "a folder of predictions"


def list_folder(folder: Path) -> list[Path]:
    """The entries of a folder in name order, without hidden ones such as `._*` and `.DS_Store`."""
    try:
        return sorted(entry for entry in folder.iterdir() if not entry.name.startswith("."))
    except OSError as error:
        raise DataError(f"{folder}: cannot be listed: {error.strerror}") from error


def patient_file(data: Path, patient_id: str) -> Path:
    """`data/ID/ID.txt`, where a patient's values, labels or prediction stand."""
    path = data / patient_id / f"{patient_id}.txt"
    upper = path.with_suffix(".TXT")
    return upper if not _is_file(path) and _is_file(upper) else path


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:
        return False


def _list_subfolders(folder: Path) -> list[Path]:
    return [entry for entry in list_folder(folder) if entry.is_dir()]


def is_patient_folder(folder: Path) -> bool:
    # Recordings without their patient file still deserve a prediction and a warning.
    return _is_file(patient_file(folder.parent, folder.name)) or _has_recordings(folder)


def _has_recordings(folder: Path) -> bool:
    try:
        return folder.is_dir() and any(
            entry.name.startswith(f"{folder.name}_") and entry.suffix == ".hea"
            for entry in list_folder(folder)
        )
    except DataError as error:
        notify(error.kind, str(error))
        return False


def is_prediction(fields: Fields) -> bool:
    """Output files have the names of patient files, and an Outcome and a CPC too."""
    known = set(map(recognise_name, fields.names()))
    return "outcomeprobability" in fields.names() and known <= {None, "Patient", "Outcome", "CPC"}


def is_prediction_file(path: Path) -> bool:
    with suppress(DataError), collect_notices():
        return is_prediction(Fields(read_text(path), path))
    return False


def _holds_prediction(folder: Path) -> bool:
    return is_prediction_file(patient_file(folder.parent, folder.name)) and not _has_recordings(folder)


def list_patient_folders(folder: Path) -> list[Path]:
    """The subfolders with a patient file, a prediction or recordings. Empty if there is no such folder."""
    return (
        [child for child in _list_subfolders(folder) if is_patient_folder(child)] if folder.is_dir() else []
    )


def describe_folder(folder: Path) -> str | None:
    """What a folder is in use as, if it is one of ours."""
    with suppress(DataError, OSError), collect_notices():
        if _is_file(folder / "manifest.json") and any(folder.glob("parts-*")):
            return MODEL_FOLDER
        if patients := list_patient_folders(folder):
            return PREDICTIONS_FOLDER if all(map(_holds_prediction, patients)) else DATA_FOLDER
        if is_patient_folder(folder.resolve()):
            return PATIENT_FOLDER
    return None


def find_patient_ids(data: Path) -> list[str]:
    """The sorted ids in a data folder. With none, the error names the folder that was probably meant."""
    if not data.is_dir():
        cause = "is a file, not a folder" if data.exists() else "no such folder"
        raise ComacastError(f"{data}: {cause}; give the one that holds a folder per patient")
    folders = list_patient_folders(data)
    if not folders:
        raise ComacastError(_explain_no_patients(data))
    if twins := find_twins(folder.name for folder in folders):
        raise ComacastError(
            f"{data}: {twins[0]} and {to_version_2_id(twins[0])} are one patient in two releases of I-CARE; "
            "keep each release in a folder of its own"
        )
    if all(map(_holds_prediction, folders)):
        raise ComacastError(
            f"{data}: holds predictions, not patients and their labels; give the data folder, "
            "and check the order of the arguments"
        )
    return [folder.name for folder in folders]


def find_patient(data: Path, patient_id: str) -> str:
    """The id in `data` that `patient_id` means, with its leading zeros."""
    known = find_patient_ids(data)
    if (found := match_patient_id(str(patient_id), known)) is None:
        raise ComacastError(
            f"{data}: has no patient {patient_id}; its ids run from {known[0]} to {known[-1]}"
        )
    return found


def _explain_no_patients(data: Path) -> str:
    absolute = data.resolve()
    if is_patient_folder(absolute):
        return f"{data}: is one patient's folder; give the folder above it, {absolute.parent}"
    if _is_file(data / "manifest.json"):
        return f"{data}: looks like a model folder, not a data folder; check the order of the arguments"
    level = [data]
    for _ in range(6):  # wget leaves physionet.org/files/i-care/2.1/training
        try:
            level = [child for folder in level for child in _list_subfolders(folder)][:200]
        except DataError:
            break
        found = next((folder for folder in level if is_patient_folder(folder)), None)
        if found:
            return f"{data}: holds no patient folders itself; give {found.parent}"
    return f"{data}: holds no patients; each needs a folder ID that holds ID.txt"
