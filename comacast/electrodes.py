"""The 10-20 electrodes, their spellings and the longitudinal bipolar montage."""

import re
from functools import lru_cache
from itertools import pairwise

ELECTRODES = (
    "Fp1", "Fp2", "F7", "F8", "F3", "F4", "T3", "T4", "C3", "C4",
    "T5", "T6", "P3", "P4", "O1", "O2", "Fz", "Cz", "Pz",
)  # fmt: skip

CHAINS = (
    ("Fp1", "F7", "T3", "T5", "O1"),
    ("Fp2", "F8", "T4", "T6", "O2"),
    ("Fp1", "F3", "C3", "P3", "O1"),
    ("Fp2", "F4", "C4", "P4", "O2"),
    ("Fz", "Cz", "Pz"),
)

BIPOLAR_PAIRS = tuple(pair for chain in CHAINS for pair in pairwise(chain))

BIPOLAR_CHANNELS = tuple(f"{first}-{second}" for first, second in BIPOLAR_PAIRS)

# What a channel measures: the voltage at its first site minus that at its second.
Pair = tuple[str, str]
OWN_REFERENCE = "REF"  # the second site of a label that names none

_SPELLINGS = {name.upper(): name for name in ELECTRODES} | {"T7": "T3", "T8": "T4", "P7": "T5", "P8": "T6"}
_LABEL = re.compile(r"(?:EEG[\s_:-]*)?([A-Z]+\d*)\.*(?:\s*[-_]\s*(?:REF|LE|AR|AVG|AV))?")
_SITE = r"(?:FP|AF|FT|FC|TP|CP|PO|[FCTPOI])(?:10|[1-9Z])|[AM][12]"  # the 10-10 system, ears and mastoids
_PREFIX = r"(?:(?:EEG|POL)[\W_]*|(?:E|(?:CH|CHAN|CHANNEL)?[\W_]*\d+)[\W_]+)*"
_DERIVATION = re.compile(rf"{_PREFIX}({_SITE})(?:[\W_]+(?:EEG|POL)?(.*)|({_SITE}|REF|AVG?))?")
_ZERO_FOR_O = re.compile(r"^0(?=[12](?:$|-[A-Z]))|(?<=T5-|P3-|P7-)0(?=1$)|(?<=T6-|P4-|P8-)0(?=2$)")


def find_electrode(label: str) -> str | None:
    """The electrode that a referential label such as `EEG FP1-REF`, `Fp1.` or `T7` names, if any."""
    match = _LABEL.fullmatch(label.strip().upper())
    return _SPELLINGS.get(match[1]) if match else None


def find_site(name: str) -> str | None:
    """The usual spelling of a place on the head, such as `Fp1`, `FT9` or `A1`, if `name` is one."""
    name = name.strip().upper()
    return (
        _SPELLINGS.get(name, name.replace("Z", "z").replace("FP", "Fp"))
        if re.fullmatch(_SITE, name)
        else None
    )


@lru_cache(maxsize=4096)
def find_pair(label: str) -> Pair | None:
    """The site and the reference of a label such as `EEG FP1-F7`, `Fp1_M2`, `POL C3` or `T7:AVG`.

    A reference that is no site, such as `AVG`, is given as the label has it, in capitals.
    """
    text = _ZERO_FOR_O.sub("O", label.strip().upper())
    match = _DERIVATION.fullmatch(text) if len(text) <= 40 else None
    if not match:
        return None
    site, words = str(find_site(match[1])), re.findall(r"[^\W_]+", match[2] or match[3] or "")
    if (
        words
        and words[-1].isdigit()
        and (len(words) == 1 or words[0] == OWN_REFERENCE or find_site(words[0]))
    ):
        del words[-1]  # an input's number, or that by which some programs tell equal labels apart
    name = "".join(words)
    reference = find_site(name) or name or OWN_REFERENCE
    is_second_name = reference == site and name != match[1]  # as in `T7/T3`
    return site, OWN_REFERENCE if is_second_name else reference
