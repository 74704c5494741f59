"""The hazard results in plain sentences."""

import pandas as pd

from sabs_core.features.next_absence.options import MILESTONES, MONTH, Outcome
from sabs_core.features.next_absence.tables import FAMILY_LABELS, ORDINALS, HazardReport
from sabs_core.language import listed
from sabs_core.present.text import counted

GROUP_NOT_PERSON = (
    "A falling curve describes the group, not a person. It can fall just because those most at risk "
    "go off first, and leave the others behind."
)

_LOSS_WORTH_A_WARNING = 0.2
_LOSSES = {
    Outcome.NOT_LISTED: "Another {} absences could not be followed: they are of unlisted workers.",
    Outcome.NO_WORKER: "Another {} absences could not be followed: they have no worker id.",
    Outcome.STILL_OFF: "Another {} absences could not be followed: they had not ended when follow-up did.",
    Outcome.NO_END: "Another {} absences could not be followed: they have no end date or length.",
    Outcome.NO_RETURN: "Another {} absences could not be followed: they did not end in a return to work.",
    Outcome.OVERLAP: "Another {} absences could not be followed: the next one began before they ended.",
    Outcome.NO_DAY_AT_WORK: "Another {} absences could not be followed: no day at work was seen after them.",
}


def counts_everyone(report: HazardReport) -> bool:
    return bool(report.options.unknown_history) and report.has_workers_file


def headline(report: HazardReport) -> list[str]:
    """From the first diagnosis with a curve. Where that curve fits badly, the observed share stands in."""
    rows = report.chances.frame
    if rows.empty:
        return [
            "There are too few absences here to draw a curve.",
            f"{_size_rule(report)} Widen the filters, or take several diagnoses together.",
        ]
    rows = rows[rows["diagnosis"] == rows["diagnosis"].iloc[0]]
    # The few new hires must not shorten the time quoted for everyone.
    leading = rows[rows["episode"] > 1] if counts_everyone(report) and len(rows) > 1 else rows
    months = next((m for m in reversed(MILESTONES) if leading[f"observed_{m}"].iloc[:2].notna().all()), None)
    if months is None:
        return [f"Follow-up is under {MILESTONES[0]} months, too short to give the chance of an absence."]
    rows = rows.dropna(subset=f"observed_{months}")
    shares = rows[f"within_{months}"].mask(rows["poor_fit"], rows[f"observed_{months}"])
    chance = dict(zip(rows["episode"], map(_percent, shares), strict=True))
    first = chance.pop(1, None)
    sentences = []
    if chance:
        (which, share), *later = ((ORDINALS[episode - 1], share) for episode, share in chance.items())
        sentences.append(
            f"after a {which} recorded absence, {share} are off again within {months} months."
            if counts_everyone(report) or not report.has_workers_file
            else f"after a {which} absence, {share} are off again within {months} months."
        )
        if later:
            sentences.append(
                f"The share is {listed([f'{share} after a {which}' for which, share in later])}."
            )
    if first:
        sentences.append(f"{first} of new workers have a first absence within {months} months of hire.")
    sentences[0] = f"{rows['label'].iloc[0]}: {sentences[0]}"
    return sentences


def _percent(share: float) -> str:
    return format(share, ".0%" if 0.02 <= share <= 0.98 else ".1%")


def warnings(report: HazardReport) -> list[str]:
    """What should change how the curves are read."""
    curves, found = report.choices.frame, []
    if len(poor := curves[curves["poor_fit"].astype(bool)]):
        found.append(
            f"Even the best curve fits badly for {_named(poor)}: the fitted share absent is up to "
            f"{100 * poor['largest_gap'].max():.1f} percentage points from the observed. "
            "Rely on the observed figures there."
        )
    if len(failing := curves[curves["failed"] > 0]):
        found.append(
            f"Resamples that could not be fitted are left out: {failing['failed'].sum():,} for "
            f"{_named(failing)}."
        )
    return found + _large_losses(report)[:1] if len(curves) else []


def _large_losses(report: HazardReport) -> list[str]:
    returns = report.samples.frame.query("episode > 1").groupby("diagnosis")["workers"].sum()
    sentences = []
    for loss in report.left_out.frame.dropna(subset="episodes").to_dict("records"):
        lost, used = loss["episodes"], returns.get(loss["diagnosis"], 0)
        if lost >= _LOSS_WORTH_A_WARNING * used and min(lost, used) >= report.options.fewest_events:
            followed = f"{loss['label']}: the curves follow {used:,.0f} returns to work."
            sentences.append(f"{followed} {_LOSSES[loss['outcome']].format(f'{lost:,.0f}')}")
    return sentences


def left_out_sentence(report: HazardReport) -> str:
    """For the terminal, where the table of them is not in view."""
    if report.left_out.frame.empty:
        return ""
    return "After some absences no wait could be measured: --show left-out says why."


def numbering_caution(report: HazardReport) -> str:
    if counts_everyone(report):
        return (
            "These are recurrences among everyone, including workers hired before the data begin. Absences "
            "are numbered from the start of the data, so a first recorded absence may be a worker's tenth."
        )
    if report.has_workers_file:
        return ""
    return (
        "There is no workers file, so there is no curve for a first absence, and people who have left cannot "
        "be told from those still at work. The risks shown are therefore too low, more so as time passes. "
        "Absences are numbered from the start of the data. Import a workers file, with hire and leaving "
        "dates, to mend this."
    )


def scope_notes(report: HazardReport) -> list[str]:
    samples, notes = report.samples.frame, []
    if not report.has_diagnoses:
        notes.append("These data have no diagnosis, so causes cannot be given curves of their own.")
    if report.has_workers_file and report.earlier_hires.value != 0:
        who = report.earlier_hires.of("worker")
        notes.append(
            f"Counted in the recurrences only: {who} hired before the data begin, or absent before their "
            "hire date. Their earlier absences are not known; the Unknown history analysis allows for that."
            if counts_everyone(report)
            else f"Left out: {who} hired before the data begin, or absent before their hire date. Their "
            "earlier absences are not known; the Unknown history analysis allows for that."
        )
    if report.has_workers_file and not samples.loc[samples["episode"] == 1, "workers"].gt(0).any():
        notes.append(
            "The workers file has few or no new hires who match the filters. To filter first absences by a "
            "field, that file needs its column too."
        )
    if samples["fitted"].any() and len(small := samples[~samples["fitted"]]):
        notes.append(f"Too small for a curve: {_named(small)}. {_size_rule(report)}")
    return notes


def tie_sentences(report: HazardReport) -> list[str]:
    def sentence(curve: pd.Series) -> str:
        pair = [
            f"{FAMILY_LABELS[f]} {curve[f'share_{f}']:.1%}" for f in (curve["family"], curve["runner_up"])
        ]
        return (
            f"Near tie for {_named(curve.to_frame().T)}: {', '.join(pair)}. The data hardly tell the two "
            f"apart, and they can differ beyond month {curve['cut_days'] / MONTH:.0f}."
        )

    return [sentence(curve) for _, curve in report.choices.frame.iterrows() if curve["near_tie"]]


def method_sentence(report: HazardReport) -> str:
    options = report.options
    resampled = f"Each sample was resampled {counted(options.resamples, 'time')}, with seed {options.seed}."
    if options.min_at_risk <= 1:
        return resampled
    return f"{resampled} Follow-up is cut where fewer than {options.min_at_risk} remain at risk."


def _size_rule(report: HazardReport) -> str:
    return (
        f"A curve needs {report.options.fewest_workers} workers at risk, and {report.options.fewest_events} "
        "absences before follow-up is cut."
    )


def _named(samples: pd.DataFrame) -> str:
    """`Mental, third and fourth absences; Respiratory, first absence`."""
    names = []
    for label, episodes in samples.groupby("label", sort=False)["episode"]:
        numbers = listed([ORDINALS[episode] for episode in episodes])
        names.append(f"{label}, {numbers} absences" if len(episodes) > 1 else f"{label}, {numbers} absence")
    return "; ".join(names)
