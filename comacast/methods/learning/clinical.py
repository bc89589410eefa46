"""Clinical values as named numbers."""

import math

from comacast.cohort.clinical import Clinical

_TTM_MIDPOINT_CELSIUS = 34.5


def encode_clinical(clinical: Clinical) -> dict[str, float]:
    """All six clinical variables, one column each."""
    return {
        "age": clinical.age_years,
        "sex_male": {"male": 1.0, "female": 0.0}.get(clinical.sex or "", math.nan),
        "rosc": clinical.rosc_minutes,
        "ohca": clinical.ohca,
        "shockable_rhythm": clinical.shockable_rhythm,
        "ttm": clinical.ttm_celsius,
    }


def encode_age_sex_ttm(clinical: Clinical) -> dict[str, float]:
    """Age, and sex and TTM as three indicators each. Another target temperature counts as the nearer one."""
    ttm = {
        "ttm_33": float(clinical.ttm_celsius < _TTM_MIDPOINT_CELSIUS),
        "ttm_36": float(clinical.ttm_celsius >= _TTM_MIDPOINT_CELSIUS),
        "ttm_none": float(math.isnan(clinical.ttm_celsius)),
    }
    return {
        "age": clinical.age_years,
        "sex_female": float(clinical.sex == "female"),
        "sex_male": float(clinical.sex == "male"),
        "sex_other": float(clinical.sex not in ("female", "male")),
        **(dict.fromkeys(ttm, math.nan) if clinical.ttm_unknown else ttm),
    }
