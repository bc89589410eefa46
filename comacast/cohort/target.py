"""The folder that a download fills, and the hidden one inside it where files wait."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from comacast.cohort.text import read_text
from comacast.errors import DataError
from comacast.support.files import WriteError, write_atomically
from comacast.support.notices import notify

STAGE_NAME = ".download"

_OFFER_NAME = ".offered"


@dataclass(frozen=True)
class Target:
    """Files are named relative to `data`, as `0284/0284.txt`.

    `stage` holds unfinished transfers, files that proved not to be needed, the site's listing, and the names
    of all that it offers for each patient. Readers of the data skip it, as it is hidden.
    """

    data: Path
    stage: Path

    @classmethod
    def at(cls, data: Path) -> "Target":
        return cls(data, data / STAGE_NAME)

    def draft(self, file: str) -> Path:
        return self.stage / f"{file}.part"

    def require_inside(self, file: str) -> None:
        """Raise `DataError` if a symbolic link would take a write of `file` out of the folder."""
        stage_root = self.data if self.stage.parent == self.data else self.stage
        places = {self.data / file: self.data, self.stage / file: stage_root, self.draft(file): stage_root}
        for path, root in places.items():
            if not Path(os.path.realpath(path)).is_relative_to(os.path.realpath(root)):
                raise DataError(f"{path} leads out of {root} through a symbolic link", "refused path")

    def set_aside(self, file: str) -> None:
        """Take a copy that is not the site's out of the readers' sight. It may be the user's own work."""
        if os.path.lexists(self.data / file):
            kept, number = self.stage / f"{file}.replaced", 1
            while os.path.lexists(kept):
                number += 1
                kept = self.stage / f"{file}.replaced-{number}"
            move(self.data / file, kept)
            notify("replaced file", f"{self.data / file}: is not the source's version; moved to {kept}")

    def note_offer(self, patient_id: str, names: Iterable[str]) -> None:
        write_atomically(self.stage / patient_id / _OFFER_NAME, "".join(f"{name}\n" for name in names))

    def read_offer(self, patient_id: str) -> list[str]:
        """The names of the site's files for a patient; none if the patient was not downloaded."""
        path = self.stage / patient_id / _OFFER_NAME
        return read_text(path).splitlines() if os.path.lexists(path) else []


def move(old: Path, new: Path) -> None:
    try:
        new.parent.mkdir(parents=True, exist_ok=True)
        old.replace(new)
    except OSError as error:
        raise WriteError.at(new, error) from error
