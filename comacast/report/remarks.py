"""Warnings about a patient's files, fit to stand on a page that will be shared."""

import os
import re
from collections.abc import Iterable
from pathlib import Path

from comacast.support.notices import Notice, tell_once

INCOMPLETE = "incomplete download"


def list_remarks(notices: Iterable[Notice], folder: Path) -> list[Notice]:
    """The warnings about the patient in `folder`, without the folders that the files lie in."""
    remarks = set()
    for kind, message in tell_once(notices):
        # A mistyped line of the patient file is quoted in its warning, and may be the outcome.
        quoted = message.replace(str(folder), "")
        gives_outcome = kind == "odd patient file" and re.search(r"(?i)outcome|cpc|good|poor", quoted)
        if kind == INCOMPLETE:  # its remedy names the data folder
            remarks.add(Notice(kind, "the download lacks recordings, so the full data may give another call"))
        elif str(folder) in message and not gives_outcome:
            message = message.replace(f"{folder}{os.sep}: ", f"{folder.name}: ")
            for spelling in (folder.resolve(), folder.absolute(), folder):
                message = message.replace(f"{spelling}{os.sep}", "").replace(str(spelling), folder.name)
            remarks.add(Notice(kind, message))
    return sorted(remarks)
