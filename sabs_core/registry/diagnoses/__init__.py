"""Diagnosis groups: ICD-10 chapters, the papers' groups, and typed codes or ranges."""

import re
from bisect import bisect_right
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sabs_core.errors import InputError
from sabs_core.language import term
from sabs_core.registry.diagnoses.other_codings import stand_in
from sabs_core.registry.schema import NOT_KNOWN


@dataclass(frozen=True)
class Chapter:
    key: str
    label: str
    icd10_from: str
    icd9_from: str | None


CHAPTERS = (
    Chapter("infectious", term("Infectious diseases (A00-B99)"), "A00", "001"),
    Chapter("neoplasms", term("Neoplasms (C00-D48)"), "C00", "140"),
    Chapter("blood", term("Blood and immune (D50-D89)"), "D50", "280"),
    Chapter("endocrine", term("Endocrine and metabolic (E00-E90)"), "E00", "240"),
    Chapter("mental", term("Mental and behavioural (F00-F99)"), "F00", "290"),
    Chapter("nervous", term("Nervous system (G00-G99)"), "G00", "320"),
    Chapter("eye", term("Eye (H00-H59)"), "H00", "360"),
    Chapter("ear", term("Ear (H60-H95)"), "H60", "380"),
    Chapter("circulatory", term("Circulatory (I00-I99)"), "I00", "390"),
    Chapter("respiratory", term("Respiratory (J00-J99)"), "J00", "460"),
    Chapter("digestive", term("Digestive (K00-K93)"), "K00", "520"),
    Chapter("skin", term("Skin (L00-L99)"), "L00", "680"),
    Chapter("musculoskeletal", term("Musculoskeletal (M00-M99)"), "M00", "710"),
    Chapter("genitourinary", term("Genitourinary (N00-N99)"), "N00", "580"),
    Chapter("pregnancy", term("Pregnancy and childbirth (O00-O99)"), "O00", "630"),
    Chapter("perinatal", term("Perinatal conditions (P00-P96)"), "P00", "760"),
    Chapter("congenital", term("Congenital conditions (Q00-Q99)"), "Q00", "740"),
    Chapter("symptoms", term("Symptoms and signs (R00-R99)"), "R00", "780"),
    Chapter("injuries", term("Injury and poisoning (S00-T98)"), "S00", "800"),
    Chapter("external-causes", term("External causes (V01-Y98)"), "V00", "E00"),
    Chapter("health-services", term("Contact with health services (Z00-Z99)"), "Z00", "V00"),
    Chapter("special-codes", term("COVID-19 and special codes (U00-U85)"), "U00", None),
)
FREE_REASONS = term("Reasons without a code")

CHAPTER_LEVELS = (NOT_KNOWN, *(chapter.label for chapter in CHAPTERS), FREE_REASONS)
CHAPTER_CODES = {chapter.key: code for code, chapter in enumerate(CHAPTERS, start=1)}

ALL_CAUSES = "all-causes"

_INFLUENZA = ("487-488", "J09-J11")
_INFLUENZA_RELATED = (*_INFLUENZA, "460-466", "480-486", "J00-J06", "J12-J18", "J20-J22")
_COVID = ("U07.1-U07.2",)
_CODE_GROUPS = {
    "influenza": _INFLUENZA,
    "influenza-related": _INFLUENZA_RELATED,
    "covid-19": _COVID,
    "acute-respiratory": (*_INFLUENZA_RELATED, *_COVID),
}
# Free reasons that say the same as a group's codes.
_COVID_REASONS = ("covid-19", "covid", "covid19", "covid 19")
_GROUP_REASONS = {
    "influenza": ("influenza",),
    "influenza-related": ("influenza", "influenza-related"),
    "covid-19": _COVID_REASONS,
    "acute-respiratory": ("influenza", "influenza-related", *_COVID_REASONS),
}
_PREFIXES = {"icpc2": "ICPC:", "cas": "CAS:"}

GROUP_LABELS = {
    ALL_CAUSES: term("All causes except pregnancy"),
    "influenza": term("Influenza"),
    "influenza-related": term("Influenza and related illness"),
    "covid-19": term("COVID-19"),
    "acute-respiratory": term("Acute respiratory infection, COVID-19 included"),
    **{chapter.key: chapter.label for chapter in CHAPTERS},
}

_CHAPTER_STARTS = {
    "icd10": sorted((c.icd10_from, CHAPTER_CODES[c.key]) for c in CHAPTERS),
    "icd9": sorted((c.icd9_from, CHAPTER_CODES[c.key]) for c in CHAPTERS if c.icd9_from),
}
_CODE = r"[A-Z]\d[0-9A-Z]{1,5}|\d{3,5}"
_TYPED = re.compile(rf"(ICD-?9:|ICPC:|CAS:)?({_CODE})(?:[-–]({_CODE}))?")


def chapter_of(code: str, coding: str) -> int:
    """The position in CHAPTER_LEVELS of a stored diagnosis."""
    if category := stand_in(code, coding):
        code, coding = category, "icd10"
    if coding not in _CHAPTER_STARTS:
        return len(CHAPTER_LEVELS) - 1
    starts = _CHAPTER_STARTS[coding]
    return starts[max(bisect_right(starts, code[:3], key=lambda start: start[0]) - 1, 0)][1]


def category_of(code: str, coding: str) -> str:
    """An ICD code without its subdivisions, as M54 for M54.5. Anything else is its own category."""
    if coding not in _CHAPTER_STARTS:
        return code
    return code[:4] if coding == "icd9" and code[0] == "E" else code[:3]


def diagnosis_label(code: str, coding: str) -> str:
    """Codes that look like ICD-10 codes with other meanings say where they are from."""
    return f"ICD9:{code}" if coding == "icd9" and code[0] in "EV" else _PREFIXES.get(coding, "") + code


def group_label(choice: str) -> str:
    """A group's name in words; typed codes and free reasons stand for themselves."""
    return GROUP_LABELS.get(choice, choice)


def titled_label(diagnoses: pd.DataFrame, choice: str) -> str:
    """As `group_label`, with the title of a code or block that the registry has: `M54 Dorsalgia`."""
    if choice in GROUP_LABELS or not _TYPED.fullmatch(typed := _compact(choice).replace("–", "-")):
        return group_label(choice)
    for column, titles in (("label", "title"), ("category", "category_title"), ("block", "block_title")):
        found = diagnoses[(diagnoses[column].str.replace(".", "") == typed) & (diagnoses[titles] != "")]
        if len(found):
            return f"{found[column].iloc[0]} {found[titles].iloc[0]}"
    return choice


def matching(diagnoses: pd.DataFrame, choice: str) -> np.ndarray:
    """Which rows of a registry's diagnoses (code, coding, chapter, label) a group, code or reason picks."""
    name = choice.strip().casefold()
    named = (diagnoses["label"].str.casefold() == name).to_numpy()
    key = next((key for key, label in GROUP_LABELS.items() if name in (key, label.casefold())), None)
    chapters = diagnoses["chapter"].to_numpy()
    if key == ALL_CAUSES:
        return chapters != CHAPTER_CODES["pregnancy"]
    if key in CHAPTER_CODES:
        return named | (chapters == CHAPTER_CODES[key])
    if key in _CODE_GROUPS:
        as_reason = diagnoses["label"].str.casefold().isin(_GROUP_REASONS[key]).to_numpy()
        as_icd = _codes(diagnoses, as_icd=True)
        return np.any([named, as_reason, *(_typed(*as_icd, span) for span in _CODE_GROUPS[key])], axis=0)
    if name == FREE_REASONS.casefold():
        return chapters == len(CHAPTER_LEVELS) - 1
    if named.any() and not _TYPED.fullmatch(_compact(choice)):
        return named
    return named | _typed(*_codes(diagnoses), choice)


def _codes(diagnoses: pd.DataFrame, as_icd: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """Codes without their dots, and codings. `as_icd` puts stand-ins for those from outside ICD."""
    codes = diagnoses["code"].str.replace(".", "", regex=False).to_numpy("U8")
    codings = diagnoses["coding"].to_numpy("U8")
    for row in np.flatnonzero(np.isin(codings, [*_PREFIXES, "nhs"])) if as_icd else ():
        codes[row], codings[row] = stand_in(codes[row], codings[row]), "icd10"
    return codes, codings


def _compact(text: str) -> str:
    return re.sub(r"[\s.]", "", text).upper()


def _typed(codes: np.ndarray, codings: np.ndarray, text: str) -> np.ndarray:
    match = _TYPED.fullmatch(_compact(text))
    if not match:
        raise InputError(
            "'{text}' is not a diagnosis group, a code or a reason in these data. Choose a group such as "
            "influenza or mental, or type a code (M54) or a range (F32-F33).",
            text=text,
        )
    low, high = match[2], match[3] or match[2]
    if low[0].isdigit() != high[0].isdigit() or low[: len(high)] > high:
        raise InputError(
            "'{text}' is not a range. Put the lower code first, both from one revision of ICD.", text=text
        )
    if match[1]:
        coding = next((name for name, prefix in _PREFIXES.items() if prefix == match[1]), "icd9")
    elif low[0].isdigit():
        coding = "icd9"
    else:
        # A bare code is ICD-10, unless the data have none.
        possible = ["icd10", *_PREFIXES, "nhs", *(["icd9"] if low[0] in "EV" else [])]
        coding = next((name for name in possible if (codings == name).any()), "icd10")
    return (codings == coding) & (codes >= low) & (codes.astype(f"U{len(high)}") <= high)
