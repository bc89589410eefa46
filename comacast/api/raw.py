"""An MNE `Raw` in place of a data folder. It is imported, as a file would be, into a folder that lasts for one call."""

import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import copy_context
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from comacast.cohort.columns import read_columns
from comacast.cohort.spelling import UNKNOWN, spell_values
from comacast.cohort.tables import Table
from comacast.errors import ComacastError
from comacast.pipeline.workers import Runtime
from comacast.support.notices import Notice, listen, notify

if TYPE_CHECKING:
    from mne.io import BaseRaw as Raw
else:

    class _KnownOnceLoaded(type):
        def __instancecheck__(cls, value: object) -> bool:
            return "mne" in sys.modules and isinstance(value, sys.modules["mne"].io.BaseRaw)

    class Raw(metaclass=_KnownOnceLoaded):
        """`mne.io.BaseRaw`, without the second that it takes to import."""

        described = "an MNE Raw"


RAW_ID = "raw"

_NAME = "the Raw"


@contextmanager
def open_raw(
    data: Any,
    start_hour: float | None,
    runtime: Runtime,
    *,
    patient: str = RAW_ID,
    values: Mapping[str, str] | None = None,
) -> Iterator[tuple[Any, Runtime]]:
    """A data folder and the runtime for it, if `data` is a `Raw`. Anything else comes back as it is."""
    if not isinstance(data, Raw):
        if start_hour is not None:
            raise ComacastError("start_hour places an MNE Raw in time; a folder or a table has its own times")
        yield data, runtime
        return
    if start_hour is None:
        raise ComacastError(f"{_NAME} needs start_hour=, the hours from ROSC to its first sample")
    with TemporaryDirectory(prefix="comacast-") as folder, _hide_folder(Path(folder), patient):
        _import(data, Path(folder), patient, start_hour, {"TTM": UNKNOWN} if values is None else values)
        # Nothing of it may outlast the call, and a cluster could not see the folder.
        yield Path(folder), replace(runtime, cache=None, scheduler=None)


def read_sole_patient(tables: Sequence[Table]) -> tuple[str, dict[str, str]]:
    """The id and the values of the patient whom a `Raw` is from."""
    if (rows := sum(len(table.cells) for table in tables)) != 1:
        raise ComacastError(
            f"labels has {rows} rows, and {_NAME} is one patient's; give that patient's row alone"
        )
    [(line, patient)] = tables[0].cells["patient"].items()
    return patient, spell_values(read_columns(tables[0]).lookup(line))


def _import(raw: Raw, data: Path, patient: str, start_hour: float, values: Mapping[str, str]) -> None:
    from comacast.sources.importing.formats.raw import wrap_raw
    from comacast.sources.importing.importing import Mode, find_folder, import_patient
    from comacast.sources.importing.one_patient import parse_timing
    from comacast.sources.importing.options import MAINS_HZ, Hints
    from comacast.sources.importing.planning import Batch, merge_notices

    mains_hz = raw.info["line_freq"]
    hints = Hints(mains_hz=int(mains_hz) if mains_hz in MAINS_HZ else None)
    with merge_notices():
        batch = Batch([wrap_raw(raw, _NAME)], parse_timing(start_hour, None), hints)
        try:
            import_patient(find_folder(data, patient), [batch], values, Mode())
        except ComacastError as error:
            if "--" not in str(error):
                raise
            raise ComacastError(
                f"{error}. Those options are for files: give a Raw its values in volts and its channels 10-20 names"
            ) from None


@contextmanager
def _hide_folder(folder: Path, patient: str) -> Iterator[None]:
    """Messages name the `Raw`, since the folder will be gone by the time that they are read."""
    outside = copy_context()

    def rename(message: str) -> str:
        message = message.replace(f"{folder / patient}{os.sep}", f"{_NAME}, as ")
        return message.replace(str(folder / patient), _NAME).replace(str(folder), _NAME)

    def pass_on(notice: Notice) -> None:
        outside.run(notify, notice.kind, rename(notice.message))

    try:
        with listen(pass_on):
            yield
    except ComacastError as error:
        error.args = (rename(str(error)),)
        raise
