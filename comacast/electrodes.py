"""The 10-20 electrodes, their spellings and the longitudinal bipolar montage."""

import re

ELECTRODES = (
    "Fp1", "Fp2", "F7", "F8", "F3", "F4", "T3", "T4", "C3", "C4",
    "T5", "T6", "P3", "P4", "O1", "O2", "Fz", "Cz", "Pz",
)  # fmt: skip

BIPOLAR_PAIRS = (
    ("Fp1", "F7"), ("F7", "T3"), ("T3", "T5"), ("T5", "O1"),
    ("Fp2", "F8"), ("F8", "T4"), ("T4", "T6"), ("T6", "O2"),
    ("Fp1", "F3"), ("F3", "C3"), ("C3", "P3"), ("P3", "O1"),
    ("Fp2", "F4"), ("F4", "C4"), ("C4", "P4"), ("P4", "O2"),
    ("Fz", "Cz"), ("Cz", "Pz"),
)  # fmt: skip

BIPOLAR_CHANNELS = tuple(f"{first}-{second}" for first, second in BIPOLAR_PAIRS)

_SPELLINGS = {name.upper(): name for name in ELECTRODES} | {"T7": "T3", "T8": "T4", "P7": "T5", "P8": "T6"}
_LABEL = re.compile(r"(?:EEG[\s_:-]*)?([A-Z]+\d*)\.*(?:\s*[-_]\s*(?:REF|LE|AR|AVG|AV))?")


def find_electrode(label: str) -> str | None:
    """The electrode that a referential label such as `EEG FP1-REF`, `Fp1.` or `T7` names, if any."""
    match = _LABEL.fullmatch(label.strip().upper())
    return _SPELLINGS.get(match[1]) if match else None
