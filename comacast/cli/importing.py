"""`comacast import`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from comacast.cli.options import Jobs
from comacast.cli.output import print_table
from comacast.errors import ComacastError
from comacast.support.notices import printable
from comacast.support.numbers import count

if TYPE_CHECKING:
    import pandas as pd

    from comacast.sources.importing.cohort import Imported

_DRY_RUN = "This was a dry run; nothing was written."


def _patient(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="One patient, without a sheet")


def _hint(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, rich_help_panel="What the files cannot tell")


def import_command(
    data: Annotated[Path, typer.Argument(help="Data folder that gets a folder per patient.")],
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="EXPORTS",
            help="With --sheet, a folder with a subfolder per patient. With --patient, that patient's files.",
        ),
    ] = None,
    sheet: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="CSV or xlsx: Patient, ROSC time or Start hour, and any values."),
    ] = None,
    dry_run: Annotated[
        bool,
        typer.Option("--dry-run", help="Show what is understood of each column and file; write nothing."),
    ] = False,
    overwrite: Annotated[
        bool,
        typer.Option(
            "--overwrite", help="Replace the values given, and all recordings of a patient with files."
        ),
    ] = False,
    jobs: Jobs = None,
    unit: Annotated[str | None, _hint("--unit", "UNIT", "The EEG's true unit: V, mV, uV or nV.")] = None,
    reference: Annotated[
        str | None, _hint("--reference", "ELECTRODE", "The electrode that the others were recorded against.")
    ] = None,
    time_zone: Annotated[
        str | None, _hint("--time-zone", "NAME", "Of the recorder's clock, such as Europe/Berlin.")
    ] = None,
    labels: Annotated[
        str | None,
        _hint("--labels", "MAP", "'EEG 1=Fp1,EEG 2=Fp2', or a file with such a pair on each line."),
    ] = None,
    mains: Annotated[
        int | None, _hint("--mains", "HZ", "Mains frequency, 50 or 60. Detected if not given.")
    ] = None,
    patient: Annotated[str | None, _patient("ID", "A pseudonym, such as 0001. It names the files.")] = None,
    start_hour: Annotated[
        float | None, _patient("H", "Hours from ROSC to the start of the earliest file.")
    ] = None,
    rosc: Annotated[
        str | None, _patient("DATETIME", "Time of ROSC on the recorder's clock: '2024-03-01 14:30'.")
    ] = None,
    clinical_csv: Annotated[
        Path | None, _patient("FILE", "Table with a Patient column and the patient file's field names.")
    ] = None,
    hospital: Annotated[str | None, _patient("NAME", "Hospital, by which scores are grouped.")] = None,
    age: Annotated[str | None, _patient("YEARS", "Age.")] = None,
    sex: Annotated[str | None, _patient("TEXT", "Male, Female or Other.")] = None,
    rosc_minutes: Annotated[str | None, _patient("MINUTES", "Time from the arrest to ROSC.")] = None,
    ohca: Annotated[str | None, _patient("YES/NO", "Was the arrest out of hospital?")] = None,
    shockable_rhythm: Annotated[str | None, _patient("YES/NO", "Was the first rhythm shockable?")] = None,
    ttm: Annotated[str | None, _patient("CELSIUS", "Target temperature: 33, 36 or none.")] = None,
    outcome: Annotated[str | None, _patient("TEXT", "Good or Poor, for training and scoring.")] = None,
    cpc: Annotated[str | None, _patient("1-5", "Cerebral Performance Category.")] = None,
) -> None:
    """Convert a hospital's EEG exports into a data folder. Status 1: some patients failed."""
    shared: dict[str, Any] = {"unit": unit, "reference": reference, "time_zone": time_zone, "labels": labels}
    shared |= {"mains_hz": mains, "overwrite": overwrite, "dry_run": dry_run, "progress": True}
    own: dict[str, Any] = {
        "patient": patient,
        "start_hour": start_hour,
        "rosc": rosc,
        "clinical_csv": clinical_csv,
    }
    own |= {"hospital": hospital, "age": age, "sex": sex, "rosc_minutes": rosc_minutes, "ohca": ohca}
    own |= {"shockable_rhythm": shockable_rhythm, "ttm": ttm, "outcome": outcome, "cpc": cpc}
    if sheet is None:
        from comacast.sources.importing import import_edf

        if patient is None:
            raise ComacastError("give --sheet to import a cohort, or --patient to import one patient's files")
        _print_records(import_edf(data, files or [], **own, **shared), data / patient, dry_run)
        return
    from comacast.api.importing import import_cohort

    if given := [name for name, value in own.items() if value is not None]:
        raise ComacastError(
            f"--{given[0].replace('_', '-')} is for one patient; with --sheet, put that in the sheet"
        )
    if files and len(files) > 1:
        raise ComacastError(
            "with --sheet, give one folder that holds all patients' exports, not the files in it"
        )
    imported = import_cohort(data, files[0] if files else None, sheet=sheet, jobs=jobs, **shared)
    _print_cohort(imported, data, dry_run)
    if (imported.patients["status"] == "failed").any():
        raise typer.Exit(1)


def _print_records(records: "pd.DataFrame", folder: Path, dry_run: bool) -> None:
    eeg = records[records["group"] == "EEG"]
    if dry_run:
        print_table(records[["source", "record", "duration_s", "rate_hz", "montage"]])
    _print_ignored(records)
    verb = "Would write" if dry_run else "Wrote"
    written = f"{verb} {len(eeg)} EEG and {len(records) - len(eeg)} ECG records to {folder}"
    if len(eeg):
        first_h, last_h = eeg["start_s"].min() / 3600, (eeg["start_s"] + eeg["duration_s"]).max() / 3600
        written += (
            f": {eeg['duration_s'].sum() / 60:,.1f} min of EEG from {first_h:.2f} to {last_h:.2f} h after ROSC, "
            f"mains {eeg['mains_hz'].iloc[0]} Hz"
        )
    print(f"{written}." + f" {_DRY_RUN}" * dry_run)


def _print_ignored(table: "pd.DataFrame") -> None:
    if labels := dict.fromkeys(label for own in table["ignored"] for label in own.split(", ") if label):
        print(printable(f"Signals that are not used: {', '.join(labels)}"))


def _print_cohort(imported: "Imported", data: Path, dry_run: bool) -> None:
    patients = imported.patients
    if dry_run:
        print("Columns")
        print_table(imported.columns.replace({"read_as": {"": "(not used)"}}))
        print("\nPatients and files")
        for patient in patients.itertuples():
            print(
                printable(
                    f"{patient.patient}: {patient.status}; {patient.problem or patient.new_values or 'no new values'}"
                )
            )
            for file in imported.files[imported.files["patient"] == patient.patient].itertuples():
                print(printable(f"  {file.file}: {_describe_file(file)}"))
        print()
    _print_ignored(imported.files)
    counts = patients["status"].value_counts()
    statuses = ", ".join(
        f"{counts[s]} {s}" for s in ("imported", "updated", "unchanged", "failed") if s in counts
    )
    records, hours = int(patients["new_records"].sum()), patients["new_eeg_hours"].sum()
    new = f"{count(records, 'new record')} with {hours:,.2f} h of EEG"
    print(
        f"{data}: {count(len(patients), 'patient')} in the sheet: {statuses}; {new}."
        + f" {_DRY_RUN}" * dry_run
    )
    if "failed" in counts:
        failed = ", ".join(patients["patient"][patients["status"] == "failed"])
        print(printable(f"Failed: {failed}. The warnings say why; mend that and run the same command again."))


def _describe_file(file: Any) -> str:
    new = "all" if file.new_eeg_hours == file.eeg_hours else f"{60 * file.new_eeg_hours:,.1f} min"
    return (
        f"{file.format}, {60 * file.eeg_hours:,.1f} min from hour {file.start_hour:.2f} ({new} new), "
        f"{file.rate_hz:g} Hz, in {file.unit}, {file.montage}, {count(file.ecg_leads, 'ECG lead')}"
    )
