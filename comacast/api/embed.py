"""Mapping recordings into a plane, without labels."""

from collections.abc import Sequence
from pathlib import Path
from typing import Unpack

import pandas as pd
from threadpoolctl import threadpool_limits

from comacast.api.options import RunOptions, build_runtime
from comacast.cohort.folders import find_patient, find_patient_ids
from comacast.cohort.labels import read_labels
from comacast.cohort.output_kinds import PLOT, table_with
from comacast.cohort.outputs import prepare_folder
from comacast.cohort.tables import write_table
from comacast.errors import ComacastError
from comacast.features.kernel_embedding import MIN_ITEMS
from comacast.methods.synchrony.embedding import Snippets, embed_snippets
from comacast.pipeline.config import ConfigSource, check_hours, load_config
from comacast.pipeline.extraction import Extracted, extract_cohort
from comacast.report.embedding import COLOUR_TITLES, MAX_PATHS, draw_embedding
from comacast.support.files import PathLike, open_atomically
from comacast.support.notices import notify

TABLE_NAME = "embedding.csv"
PLOT_NAME = "embedding.png"

_TABLE = table_with("table of an embedding", "patient", "recording", "x", "y", "filled_electrodes")


def embed(
    data: PathLike,
    output: PathLike | None = None,
    *,
    colour: str = "cpc",
    patients: Sequence[str] = (),
    hours: float | None = None,
    config: ConfigSource = None,
    **options: Unpack[RunOptions],
) -> pd.DataFrame:
    """The multiple-kernel embedding of Bocanegra et al. (2023), with the settings of `synchrony`.

    Returns a row per usable EEG recording: `patient`, `recording`, `hour`, `x`, `y`, `rate_hz`,
    `filled_electrodes`, `cpc`, `age` and `sex`; `attrs["kernel_weights"]` has the weight of each kernel.
    With `output`, also writes embedding.csv and embedding.png there. The plot is coloured by `colour` (cpc,
    age or sex) and singles out the paths of `patients`, or else of some that span the colours.
    """
    settings, runtime, folder = load_config(config), build_runtime(options), Path(data)
    horizon = settings.hours if hours is None else check_hours(hours)
    method = Snippets(settings.build_method(Snippets.name).settings)
    if (column := colour.strip().casefold()) not in COLOUR_TITLES:
        raise ComacastError(f"unknown colour {colour!r}; choose from {', '.join(COLOUR_TITLES)}")
    patient_ids = find_patient_ids(folder)
    asked = [patients] if isinstance(patients, str) else patients
    followed = list(dict.fromkeys(find_patient(folder, patient) for patient in asked))
    if len(followed) > MAX_PATHS:
        raise ComacastError(f"cannot single out {len(followed)} patients; name at most {MAX_PATHS}")
    if output is not None:
        prepare_folder(Path(output), {TABLE_NAME: _TABLE, PLOT_NAME: PLOT})

    extracted = list(extract_cohort(method, folder, patient_ids, [horizon], runtime))
    table = _list_recordings(extracted, folder, horizon)
    with threadpool_limits(1):
        snippets, rates_hz = list(table.pop("snippet")), table["rate_hz"].to_numpy(float)
        coordinates, weights = embed_snippets(snippets, rates_hz, method.settings)
    table.insert(3, "x", coordinates[:, 0])
    table.insert(4, "y", coordinates[:, 1])
    table.attrs["kernel_weights"] = weights

    if simulated := any(patient.simulated for patient in extracted):
        notify("simulated data", f"{folder}: holds simulated patients; the map says nothing about real EEG")
    if output is not None:
        write_table(Path(output) / TABLE_NAME, table)
        figure = draw_embedding(table, colour=column, patients=followed, simulated=simulated)
        with open_atomically(Path(output) / PLOT_NAME) as stream:
            figure.savefig(stream, format="png")
    return table


def _list_recordings(extracted: Sequence[Extracted], folder: Path, horizon: float) -> pd.DataFrame:
    if (count := sum(len(patient.features[horizon].hourly) for patient in extracted)) < MIN_ITEMS:
        raise ComacastError(
            f"{folder}: an embedding needs {MIN_ITEMS} usable EEG recordings, and {count} end before hour "
            f"{horizon:g}; add recordings or allow more hours"
        )
    cpc = read_labels(folder, [patient.patient for patient in extracted])["cpc"]
    tables = {
        patient.patient: patient.features[horizon].hourly.assign(
            cpc=cpc[patient.patient], age=patient.clinical.age_years, sex=patient.clinical.sex
        )
        for patient in extracted
        if len(patient.features[horizon].hourly)
    }
    return pd.concat(tables, names=["patient"]).reset_index("patient").reset_index(drop=True)
