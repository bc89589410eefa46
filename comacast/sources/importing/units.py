"""Units of voltage, as headers spell them."""

import re

MICROVOLTS_PER_UNIT = {"V": 1e6, "mV": 1e3, "uV": 1.0, "nV": 1e-3}

# The micro sign comes through code pages as many things, and a field of eight bytes cuts words short.
_PREFIXES = {"uV": r"u|mi[ck]ro|mc|mk|[^\x00-\x7f]{1,3}|\?{1,2}", "mV": "m|mill?i", "nV": "n|nano", "V": ""}


def find_unit(text: str) -> str | None:
    """`V`, `mV`, `uV` or `nV`, if `text` is a spelling of one."""
    word = re.sub(r"[\s._\-\[\]()]", "", text).casefold()
    for unit, prefix in _PREFIXES.items():
        if re.fullmatch(rf"(?:{prefix})v(?:o|ol|olt|olts)?", word):
            return unit
    return None
