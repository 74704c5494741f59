"""What is a code? Diagnoses that only look like ICD-10, and ids that two employers both use."""

import pyarrow as pa
import pyarrow.compute as pc

from sabs_core.ingest import vocabulary
from sabs_core.ingest.formats.sheet import Rows, matching
from sabs_core.ingest.shapes.inspection import FileInspection
from sabs_core.ingest.text import clean, words
from sabs_core.ingest.values.diagnoses import LOOK_ALIKES
from sabs_core.language import msg

_HEADER_WORDS = {"icpc2": {"icpc", "ciap", "cisp"}, "cas": {"cas"}}
_ICD_WORDS = {"icd", "cie", "cim", "cid"}
_MEANINGS = {
    "icpc2": msg("ICPC-2, where L is musculoskeletal and P psychological"),
    "cas": msg("the Dutch CAS, where L is musculoskeletal and P psychological"),
    "icd10": msg("ICD-10, where L is skin and P perinatal"),
    "text": msg("codes of your own"),
}
_MOST_EMPLOYERS = 200


def looks_like_icd10(file: FileInspection) -> None:
    """Workers have no perinatal conditions, and ICD-10 data without an M or a J code are rare."""
    column = file.column("diagnosis")
    if not column or file.recipe.coding or _ICD_WORDS & set(words(column)):
        return
    cells = [clean(cell).upper() for cell in file.sheet.sampled(column) if not vocabulary.is_not_known(cell)]
    for coding in ("cas", "icpc2"):
        letters = [cell[0] for cell in cells if LOOK_ALIKES[coding].fullmatch(cell)]
        if not letters or len(letters) < 0.9 * len(cells):
            continue
        # ICD-10 subdivides with one digit after a dot, and ICPC-2 never does.
        if any(cell[3:4] == "." and len(cell.split()[0]) == 5 for cell in cells):
            continue
        is_named = bool(_HEADER_WORDS[coding] & set(words(column))) or file.earlier.coding == coding
        if is_named or (coding == "icpc2" and {"P", "L", "R"} <= set(letters)):
            file.decide(coding=coding)
        elif "P" in letters or (letters.count("L") >= 0.2 * len(letters) and len(set(cells)) > 2):
            question = msg(
                "The codes in '{name}', such as {code}, may not be ICD-10. What are they?",
                name=column,
                code=cells[0],
            )
            file.ask(question, "coding", {name: _MEANINGS[name] for name in (coding, "icd10", "text")})
        if file.recipe.coding:
            return


def ids_within_employers(file: FileInspection) -> None:
    """Two companies that each number their workers from 1."""
    worker = file.column("worker")
    if not worker or file.said("ids_per_employer") == "no":
        return
    named = [c for c in file.sheet.columns if vocabulary.names(c, "employer")]
    is_answered = file.recipe.ids_per_employer == "yes"
    sharing = [column for column in named if is_answered or _share_ids(file, worker, column)]
    if not (employer := next(iter(sharing), "") or _tells_namesakes_apart(file, worker)):
        return
    choices = {
        "yes": msg("an id is unique only within its '{column}'", column=employer),
        "no": msg("one id is one person throughout"),
    }
    question = msg(
        "Worker ids repeat under more than one '{name}'. Are they different people?", name=employer
    )
    if file.ask(question, "ids_per_employer", choices) == "no":
        return
    position = file.sheet.columns.index(employer)

    def qualified(rows: Rows, ids: pa.Array) -> pa.Array:
        own, firm = pc.utf8_trim_whitespace(ids), pc.utf8_trim_whitespace(rows.cells[position])
        is_no_id = matching(own, vocabulary.is_not_known)
        return pc.if_else(is_no_id, ids, pc.binary_join_element_wise(firm, own, "/"))

    file.rewrite(list(filter(None, [worker, file.column("episode_id")])), qualified)
    file.note(msg("Each id is stored after its '{by}', as in ACME/17. Erase a worker by that.", by=employer))


def _share_ids(file: FileInspection, worker: str, employer: str) -> bool:
    """More than the few who have changed employer."""
    pairs = file.table[[worker, employer]].drop_duplicates()
    pairs = pairs[(pairs[worker].str.strip() != "") & (pairs[employer].str.strip() != "")]
    if not 1 < pairs[employer].nunique() <= _MOST_EMPLOYERS:
        return False
    shared = pairs[worker].duplicated().sum()
    return shared >= max(2, 0.25 * (len(pairs) - pairs[employer].value_counts().max()))


def _tells_namesakes_apart(file: FileInspection, worker: str) -> str:
    """Under any header: the column within which an id has one sex and date of birth, where it has two."""
    traits = list(filter(None, [file.column("sex"), file.column("birth_date")]))
    if not traits or not file.spare_columns():
        return ""
    rows = file.table[(file.table[[worker, *traits]] != "").all(axis=1)]

    def clashes(*keys: str) -> int:
        return int(rows.drop_duplicates([*keys, *traits]).duplicated(list(keys)).sum())

    if clashes(worker) < max(2, 0.05 * rows[worker].nunique()):
        return ""
    groups = [c for c in file.spare_columns() if 1 < rows[c].nunique() <= min(_MOST_EMPLOYERS, len(rows) / 3)]
    return next((column for column in groups if not clashes(worker, column)), "")
