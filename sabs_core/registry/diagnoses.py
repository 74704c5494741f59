"""Diagnosis groups: ICD-10 chapters, the papers' groups, typed codes or ranges, and the WHO's 2019 titles."""

import re
from bisect import bisect_right

import numpy as np
import pandas as pd

from sabs_core.errors import InputError
from sabs_core.language import term
from sabs_core.registry.schema import NOT_KNOWN

# By key: the label, and the first category in ICD-10 and in ICD-9.
_CHAPTERS = {
    "infectious": (term("Infectious diseases (A00-B99)"), "A00", "001"),
    "neoplasms": (term("Neoplasms (C00-D48)"), "C00", "140"),
    "blood": (term("Blood and immune (D50-D89)"), "D50", "280"),
    "endocrine": (term("Endocrine and metabolic (E00-E90)"), "E00", "240"),
    "mental": (term("Mental and behavioural (F00-F99)"), "F00", "290"),
    "nervous": (term("Nervous system (G00-G99)"), "G00", "320"),
    "eye": (term("Eye (H00-H59)"), "H00", "360"),
    "ear": (term("Ear (H60-H95)"), "H60", "380"),
    "circulatory": (term("Circulatory (I00-I99)"), "I00", "390"),
    "respiratory": (term("Respiratory (J00-J99)"), "J00", "460"),
    "digestive": (term("Digestive (K00-K93)"), "K00", "520"),
    "skin": (term("Skin (L00-L99)"), "L00", "680"),
    "musculoskeletal": (term("Musculoskeletal (M00-M99)"), "M00", "710"),
    "genitourinary": (term("Genitourinary (N00-N99)"), "N00", "580"),
    "pregnancy": (term("Pregnancy and childbirth (O00-O99)"), "O00", "630"),
    "perinatal": (term("Perinatal conditions (P00-P96)"), "P00", "760"),
    "congenital": (term("Congenital conditions (Q00-Q99)"), "Q00", "740"),
    "symptoms": (term("Symptoms and signs (R00-R99)"), "R00", "780"),
    "injuries": (term("Injury and poisoning (S00-T98)"), "S00", "800"),
    "external-causes": (term("External causes (V01-Y98)"), "V00", "E00"),
    "health-services": (term("Contact with health services (Z00-Z99)"), "Z00", "V00"),
    "special-codes": (term("COVID-19 and special codes (U00-U85)"), "U00", None),
}
FREE_REASONS = term("Reasons without a code")

CHAPTER_LEVELS = (NOT_KNOWN, *(label for label, _, _ in _CHAPTERS.values()), FREE_REASONS)
CHAPTER_CODES = {key: code for code, key in enumerate(_CHAPTERS, start=1)}

ALL_CAUSES = "all-causes"

_INFLUENZA = ("487-488", "J09-J11")
_INFLUENZA_RELATED = (*_INFLUENZA, "460-466", "480-486", "J00-J06", "J12-J18", "J20-J22")
_COVID, _COVID_REASONS = "U07.1-U07.2", ("covid-19", "covid", "covid19", "covid 19")
# Each group's codes, and the free reasons that say the same.
_CODE_GROUPS = {
    "influenza": (_INFLUENZA, ("influenza",)),
    "influenza-related": (_INFLUENZA_RELATED, ("influenza", "influenza-related")),
    "covid-19": ((_COVID,), _COVID_REASONS),
    "acute-respiratory": ((*_INFLUENZA_RELATED, _COVID), ("influenza", "influenza-related", *_COVID_REASONS)),
}
_PREFIXES = {"icpc2": "ICPC:", "cas": "CAS:"}

GROUP_LABELS = {
    ALL_CAUSES: term("All causes except pregnancy"),
    "influenza": term("Influenza"),
    "influenza-related": term("Influenza and related illness"),
    "covid-19": term("COVID-19"),
    "acute-respiratory": term("Acute respiratory infection, COVID-19 included"),
    **{key: CHAPTER_LEVELS[code] for key, code in CHAPTER_CODES.items()},
}

_CHAPTER_STARTS = {
    "icd10": sorted((first, CHAPTER_CODES[key]) for key, (_, first, _) in _CHAPTERS.items()),
    "icd9": sorted((first, CHAPTER_CODES[key]) for key, (_, _, first) in _CHAPTERS.items() if first),
}
_CODE = r"[A-Z]\d[0-9A-Z]{1,5}|\d{3,5}"
_TYPED = re.compile(rf"(ICD-?9:|ICPC:|CAS:)?({_CODE})(?:[-–]({_CODE}))?")


# ICPC-2 files symptoms, tumours and injuries by body system. Tumours and injuries have ICD chapters.
_ICPC2_SYSTEMS = (
    "A:R69 B:D75 D:K92 F:H57 H:H93 K:I99 L:M79 N:G98 P:F99 R:J98 S:L98 T:E34 U:N39 W:O99 X:N94 Y:N50 Z:Z65"
)
_ICPC2_EXCEPTIONS = {
    "B99": "A70-A78 B90 D70-D73",
    "C80": "A79 B72-B75 D74-D78 F74 H75 K72 L71 L97 N74-N76 R84-R86 R92 S77-S80 T71-T73 U75-U79 X75-X81 "
    "Y77-Y79",
    "T14": "A80-A82 A84-A88 B76-B77 D79-D80 F75-F79 H76-H79 L72-L81 L96 N79-N81 R87-R88 S12-S19 U80 X82 Y80",
    "J06": "R72 R74-R77",
    "J22": "R78 R81 R83",
    "J11": "R80",
}
# The Dutch occupational physicians' Classificaties voor Arbo en SV, by its first letter.
_CAS_SYSTEMS = "A:R69 B:D75 C:I99 D:L98 E:E34 H:H93 L:M79 N:G98 P:F99 R:J98 S:K92 U:N39 V:H57"
# The English NHS's staff record. S13 holds colds and coughs as well as influenza.
_NHS_REASONS = (
    "S10:F99 S11:M54 S12:M79 S13:J06 S14:J45 S15:J98 S16:G43 S17:C80 S18:D75 S19:I99 S20:T30 S21:H93 S22:K08 "
    "S23:H57 S24:E34 S25:K92 S26:N39 S27:B99 S28:T14 S29:G98 S30:O99 S31:L98 S32:F19"
)


def _stand_in(code: str, coding: str) -> str:
    """The ICD-10 category by which a code from outside ICD is grouped; blank if it names no illness.

    That is close enough for a chapter or for respiratory infection, and is never shown: it is no conversion.
    """
    for category, spans in _ICPC2_EXCEPTIONS.items() if coding == "icpc2" else ():
        if any(span[:3] <= code[:3] <= span[-3:] for span in spans.split()):
            return category
    pairs = {"icpc2": _ICPC2_SYSTEMS, "cas": _CAS_SYSTEMS, "nhs": _NHS_REASONS}.get(coding, "")
    table = dict(pair.split(":") for pair in pairs.split())
    return table.get(code[:3].upper() if coding == "nhs" else code[:1], "")


def chapter_of(code: str, coding: str) -> int:
    """The position in CHAPTER_LEVELS of a stored diagnosis."""
    if category := _stand_in(code, coding):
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
        (spans, reasons), as_icd = _CODE_GROUPS[key], _codes(diagnoses, as_icd=True)
        as_reason = diagnoses["label"].str.casefold().isin(reasons).to_numpy()
        return np.any([named, as_reason, *(_typed(*as_icd, span) for span in spans)], axis=0)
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
        codes[row], codings[row] = _stand_in(codes[row], codings[row]), "icd10"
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


def title_of(code: str) -> str:
    """Of a code or a block such as `M50-M54`. A national subdivision takes its parent's; else blank."""
    # Late, since it parses the whole classification, which most commands never need.
    import simple_icd_10 as icd

    for known in (code, code[:5], code[:3]) if "-" not in code else (code,):
        if icd.is_valid_item(known) and not icd.is_chapter(known):
            return icd.get_description(known)
    return ""


def block_of(code: str) -> str:
    """The narrowest block that holds the code, such as `M50-M54`; blank for one the WHO does not list."""
    import simple_icd_10 as icd

    return icd.get_parent(code[:3]) if icd.is_category(code[:3]) else ""
