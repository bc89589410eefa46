"""Finding the patients in a data folder, and saying what is wrong when there are none."""

import re
from pathlib import Path

from comacast.cohort.tables import match_patient_id
from comacast.errors import ComacastError, DataError
from comacast.support.notices import notify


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


def _is_patient(folder: Path) -> bool:
    if _is_file(patient_file(folder.parent, folder.name)):
        return True
    try:  # recordings without their patient file still deserve a prediction and a warning
        return any(
            entry.name.startswith(f"{folder.name}_") and entry.suffix == ".hea"
            for entry in list_folder(folder)
        )
    except DataError as error:
        notify(error.kind, str(error))
        return False


def find_patient_ids(data: Path) -> list[str]:
    """The sorted ids in a data folder. With none, the error names the folder that was probably meant."""
    if not data.is_dir():
        raise ComacastError(f"{data}: no such folder; give the one that holds a folder per patient")
    folders = [folder for folder in _list_subfolders(data) if _is_patient(folder)]
    if not folders:
        raise ComacastError(_explain_no_patients(data))
    if any(map(_is_version_1, folders)):
        raise ComacastError(_explain_version_1(data))
    return [folder.name for folder in folders]


def find_patient(data: Path, patient_id: str) -> str:
    """The id in `data` that `patient_id` means, with its leading zeros."""
    known = find_patient_ids(data)
    if (found := match_patient_id(str(patient_id), known)) is None:
        raise ComacastError(
            f"{data}: has no patient {patient_id}; its ids run from {known[0]} to {known[-1]}"
        )
    return found


def _is_version_1(folder: Path) -> bool:
    named_so = re.fullmatch(r"ICARE_\d+", folder.name)
    return bool(named_so) and not any(folder.glob("*_EEG.hea"))


def _explain_version_1(data: Path) -> str:
    return f"{data}: holds I-CARE 1.0 (folders such as ICARE_0284); version 2 (2.0 or 2.1) is needed"


def _explain_no_patients(data: Path) -> str:
    absolute = data.resolve()
    if _is_patient(absolute):
        if _is_version_1(absolute):
            return _explain_version_1(data)
        return f"{data}: is one patient's folder; give the folder above it, {absolute.parent}"
    if _is_file(data / "manifest.json"):
        return f"{data}: looks like a model folder, not a data folder; check the order of the arguments"
    level = [data]
    for _ in range(6):  # wget leaves physionet.org/files/i-care/2.1/training
        try:
            level = [child for folder in level for child in _list_subfolders(folder)][:200]
        except DataError:
            break
        found = next((folder for folder in level if _is_patient(folder)), None)
        if found and _is_version_1(found):
            return _explain_version_1(found.parent)
        if found:
            return f"{data}: holds no patient folders itself; give {found.parent}"
    return f"{data}: holds no patients; each needs a folder ID that holds ID.txt"
