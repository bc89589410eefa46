"""`comacast import`."""

from pathlib import Path
from typing import Annotated, Any

import typer


def _clinical(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="Clinical values")


def import_command(
    data: Annotated[Path, typer.Argument(help="Data folder that gets the patient's folder.")],
    files: Annotated[list[Path], typer.Argument(help="One patient's EDF, EDF+ or BDF files.")],
    patient: Annotated[
        str, typer.Option(metavar="ID", help="A pseudonym, such as 0001. It names the files.")
    ],
    start_hour: Annotated[
        float | None, typer.Option(metavar="H", help="Hours from ROSC to the start of the earliest file.")
    ] = None,
    rosc: Annotated[
        str | None,
        typer.Option(metavar="DATETIME", help="Time of ROSC on the recorder's clock: '2024-03-01 14:30'."),
    ] = None,
    mains: Annotated[
        int | None, typer.Option(metavar="HZ", help="Mains frequency, 50 or 60. Detected if not given.")
    ] = None,
    overwrite: Annotated[
        bool,
        typer.Option("--overwrite", help="Replace all of the patient's recordings, and the values given."),
    ] = False,
    clinical_csv: Annotated[
        Path | None, _clinical("FILE", "Table with a Patient column and the patient file's field names.")
    ] = None,
    hospital: Annotated[str | None, _clinical("NAME", "Hospital, by which scores are grouped.")] = None,
    age: Annotated[str | None, _clinical("YEARS", "Age.")] = None,
    sex: Annotated[str | None, _clinical("TEXT", "Male, Female or Other.")] = None,
    rosc_minutes: Annotated[str | None, _clinical("MINUTES", "Time from the arrest to ROSC.")] = None,
    ohca: Annotated[str | None, _clinical("YES/NO", "Was the arrest out of hospital?")] = None,
    shockable_rhythm: Annotated[str | None, _clinical("YES/NO", "Was the first rhythm shockable?")] = None,
    ttm: Annotated[str | None, _clinical("CELSIUS", "Target temperature: 33, 36 or none.")] = None,
    outcome: Annotated[str | None, _clinical("TEXT", "Good or Poor, for training and scoring.")] = None,
    cpc: Annotated[str | None, _clinical("1-5", "Cerebral Performance Category.")] = None,
) -> None:
    """Convert a patient's EDF, EDF+ or BDF files into a patient folder."""
    from comacast.sources.importing import import_edf

    records = import_edf(
        data,
        files,
        patient=patient,
        start_hour=start_hour,
        rosc=rosc,
        hospital=hospital,
        age=age,
        sex=sex,
        rosc_minutes=rosc_minutes,
        ohca=ohca,
        shockable_rhythm=shockable_rhythm,
        ttm=ttm,
        outcome=outcome,
        cpc=cpc,
        clinical_csv=clinical_csv,
        mains_hz=mains,
        overwrite=overwrite,
        progress=True,
    )
    eeg = records[records["group"] == "EEG"]
    first_h, last_h = eeg["start_s"].min() / 3600, (eeg["start_s"] + eeg["duration_s"]).max() / 3600
    typer.echo(
        f"Wrote {len(eeg)} EEG and {len(records) - len(eeg)} ECG records to {data / patient}: "
        f"{eeg['duration_s'].sum() / 60:,.1f} min of EEG from {first_h:.2f} to {last_h:.2f} h after ROSC, "
        f"mains {eeg['mains_hz'].iloc[0]} Hz."
    )
