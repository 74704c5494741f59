"""Age bands: reading them, and the bands in which exact ages are shown."""

import re

from sabs_core.errors import InputError

OLDEST = 200
NO_AGE = -1

# Table 1 of Torá-Rocamora and others (2011).
STANDARD_BANDS = ("<25", "25-34", "35-44", "45-54", "55-64", "65+")

_BAND = re.compile(r"([<>]?)(\d{1,3})(?:[-–](\d{1,3})|(\+))?")


def age_bounds(band: str) -> tuple[int, int]:
    """The youngest and oldest age in `25-44`, `<25`, `>64`, `65+` or `40`."""
    match = _BAND.fullmatch(band.replace(" ", ""))
    if match and not (match[1] and (match[3] or match[4])):
        sign, age, oldest, open_ended = match[1], int(match[2]), match[3], match[4]
        if sign:
            bounds = (0, age - 1) if sign == "<" else (age + 1, OLDEST)
        else:
            bounds = (age, OLDEST if open_ended else int(oldest or age))
        if bounds[0] <= bounds[1]:
            return bounds
    raise InputError("'{band}' is not an age range. Write it youngest first: 25-44, <25 or 65+.", band=band)


def standard_band_sql(age: str, codes: dict[str, int]) -> str:
    """SQL for the code of the standard band that holds the age in years `age`; NULL without an age."""
    cases = " ".join(f"WHEN {age} <= {age_bounds(band)[1]} THEN {codes[band]}" for band in STANDARD_BANDS)
    return f"CASE {cases} END"


def age_on_sql(day: str, birth_date: str) -> str:
    """SQL for the age in whole years on `day`."""
    before_birthday = f"month({day}) * 32 + day({day}) < month({birth_date}) * 32 + day({birth_date})"
    return f"(year({day}) - year({birth_date}) - ({before_birthday})::INTEGER)"
