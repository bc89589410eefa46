"""I-CARE 1.0 names no hospitals. Its patient files get that one line from version 2's."""

import hashlib
import re
from pathlib import Path

from comacast.cohort.releases import to_version_2_id
from comacast.cohort.text import MAX_TEXT_BYTES, Fields, read_text
from comacast.errors import DataError
from comacast.sources.download.listing import RemoteFile
from comacast.sources.download.transfer import Source, TransferError, measure_file

VERSION_2_FOLDER = "../2.1/"

_LINE = re.compile(rb"^Hospital:.*\n", re.MULTILINE)


def has_hospital(path: Path) -> bool:
    return _LINE.search(path.read_bytes()) is not None


def has_hash_but_for_hospital(path: Path, sha256: str | None) -> bool:
    if not 0 < measure_file(path) <= MAX_TEXT_BYTES:
        return False
    return hashlib.sha256(_LINE.sub(b"", path.read_bytes(), count=1)).hexdigest() == sha256


def add_hospital(content: bytes, hospital: str) -> bytes:
    """As the second line, where version 2 has it."""
    place = content.find(b"\n") + 1
    return content[:place] + f"Hospital: {hospital}\n".encode() + content[place:]


def fetch_hospital(source: Source, patient_id: str, draft: Path) -> str:
    """Its hash stands in a listing of 15 MB, so the file is checked by its content instead."""
    later_id = to_version_2_id(patient_id)
    path = f"{VERSION_2_FOLDER}training/{later_id}/{later_id}.txt"
    draft.unlink(missing_ok=True)
    try:
        source.fetch(RemoteFile(path, None), draft, max_bytes=MAX_TEXT_BYTES)
        fields = Fields(read_text(draft), draft)
        patient, hospital = fields.get("Patient"), fields.get("Hospital")
    except TransferError as error:
        raise TransferError(f"{source.describe(path)}: {error}", passing=error.passing) from error
    except DataError:
        patient = hospital = None
    finally:
        draft.unlink(missing_ok=True)
    if not (patient and patient.value == later_id and hospital and re.fullmatch(r"\w{1,40}", hospital.value)):
        raise TransferError(
            f"{source.describe(path)}: does not name patient {later_id} and a hospital", passing=True
        )
    return hospital.value
