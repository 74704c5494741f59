"""The hazard results in plain sentences."""

from collections.abc import Iterator

import pandas as pd

from sabs_core.features.next_absence.options import MILESTONES, MONTH, HazardOptions, Terms
from sabs_core.features.next_absence.tables import FAMILIES, ORDINALS, HazardReport
from sabs_core.language import in_lower_case, joined, labelled, listed, msg, number, plural
from sabs_core.present import nouns

HOW_TO_READ = (
    msg(
        "The **hazard** is the rate of new absences among those who have not yet had one. At 0.10 per "
        "worker-month, about 10 in 100 of them will go off in the coming month. Each panel has its own scale."
    ),
    msg(
        "The **first absence** is timed from hire, among all new workers, those never absent included. Each "
        "later one is timed from the return from the previous absence with that diagnosis."
    ),
    msg(
        "A curve that lies above another means that absence comes sooner. It does not mean that one absence "
        "causes the next: those who have had several may differ in health or job from those who have not."
    ),
    msg(
        "The **shaded band** is a 95% interval. A **dotted line** goes beyond the time for which enough "
        "workers were followed, and rests on the curve's formula alone. **Observed** figures use no formula."
    ),
    msg("Filters choose the hires and absences that waits begin with. The last date also ends follow-up."),
)
GROUP_NOT_PERSON = msg(
    "A falling curve describes the group, not a person. It can fall just because those most at risk go off "
    "first, and leave the others behind."
)

_LOSS_WORTH_A_WARNING = 0.2


def headline(report: HazardReport) -> list[str]:
    failed = report["samples"].query("unconverged")
    no_fit = msg("The fit did not converge, so there is no curve for {curves}.", curves=_named(failed))
    if len(report["chances"]):
        return [*_findings(report["chances"], report.terms), no_fit if len(failed) else ""]
    too_few = msg("There are too few absences here to draw a curve."), _size_rule(report.terms.options)
    remedy = msg("Widen the filters, or take several diagnoses together.")
    return [no_fit, remedy] if len(failed) else [*too_few, remedy]


def _findings(rows: pd.DataFrame, terms: Terms) -> list[str]:
    """Answer from the first diagnosis with a curve. Where that fits badly, the observed share stands in."""
    rows = rows[rows["diagnosis"] == rows["diagnosis"].iloc[0]]
    # The few new hires must not shorten the time quoted for everyone.
    leading = rows[rows["episode"] > 1] if terms.counts_everyone and len(rows) > 1 else rows
    n = next((m for m in reversed(MILESTONES) if leading[f"observed_{m}"].iloc[:2].notna().all()), None)
    if n is None:
        return [msg("Follow-up is under {n} months, too short to give a chance.", n=MILESTONES[0])]
    rows = rows.dropna(subset=f"observed_{n}")
    shares = rows[f"within_{n}"].mask(rows["poor_fit"], rows[f"observed_{n}"])
    percents = [number(share, ".0%" if 0.02 <= share <= 0.98 else ".1%") for share in shares]
    after = dict(zip(rows["episode"] - 1, percents, strict=True))
    hired, sentences = after.pop(0, None), []
    if after:
        (nth, share), *later = ((in_lower_case(ORDINALS[order]), share) for order, share in after.items())
        said: dict = {"nth": nth, "share": share, "n": n}
        seen = msg("after a {nth} recorded absence, {share} are off again within {n} months.", **said)
        known = msg("after a {nth} absence, {share} are off again within {n} months.", **said)
        sentences.append(seen if terms.counts_everyone or not terms.has_workers_file else known)
        if others := [msg("{share} after a {nth}", share=share, nth=nth) for nth, share in later]:
            sentences.append(msg("The share is {shares}.", shares=listed(others)))
    if hired:
        first = msg("{some} of new workers have a first absence within {n} months of hire.", some=hired, n=n)
        sentences.append(first)
    return [labelled(rows["label"].iloc[0], sentences[0]), *sentences[1:]]


def warnings(report: HazardReport) -> Iterator[str]:
    """Yield what should change how the curves are read."""
    curves = report["choices"]
    if len(poor := curves[curves["poor_fit"].astype(bool)]):
        yield msg(
            "Even the best curve fits badly for {curves}: the fitted share absent is up to {gap:.1f} "
            "percentage points from the observed. Rely on the observed figures there.",
            curves=_named(poor),
            gap=100 * poor["largest_gap"].max(),
        )
    if len(failing := curves[curves["failed"] > 0]):
        n, where = failing["failed"].sum(), _named(failing)
        yield msg("Resamples that could not be fitted are left out: {n:,} for {curves}.", n=n, curves=where)
    returns = report["samples"].query("episode > 1").groupby("diagnosis")["workers"].sum()
    for loss in report["left-out"].dropna(subset="episodes").to_dict("records") if len(curves) else ():
        lost, used = loss["episodes"], returns.get(loss["diagnosis"], 0)
        if lost >= _LOSS_WORTH_A_WARNING * used and min(lost, used) >= report.terms.options.fewest_events:
            yield msg(
                "{name}: the curves follow {used:,.0f} returns to work. Another {lost:,.0f} absences could "
                "not be followed (reason: {reason}).",
                name=loss["label"],
                used=used,
                lost=lost,
                reason=in_lower_case(loss["reason"]),
            )
            return


def numbering_caution(terms: Terms) -> str:
    of_everyone = msg(
        "These are recurrences among everyone, including workers hired before the data begin. Absences are "
        "numbered from the start of the data, so a first recorded absence may be a worker's tenth."
    )
    without_workers = msg(
        "There is no workers file, so there is no curve for a first absence, and people who have left cannot "
        "be told from those still at work. The risks shown are therefore too low, more so as time passes. "
        "Absences are numbered from the start of the data. Import a workers file, with hire and leaving "
        "dates, to mend this."
    )
    return of_everyone if terms.counts_everyone else "" if terms.has_workers_file else without_workers


def scope_notes(report: HazardReport) -> Iterator[str]:
    samples, terms = report["samples"], report.terms
    if not terms.has_diagnoses:
        yield msg("These data have no diagnosis, so causes cannot be given curves of their own.")
    if terms.has_workers_file and report.earlier_hires.value != 0:
        who = msg(
            "{workers} hired before the data begin, or absent before their hire date. Their earlier absences "
            "are not known; the Unknown history analysis allows for that.",
            workers=report.earlier_hires.of(nouns.workers),
        )
        how = msg("Counted in the recurrences only") if terms.counts_everyone else msg("Left out")
        yield labelled(how, who)
    if terms.has_workers_file and not samples.loc[samples["episode"] == 1, "workers"].gt(0).any():
        yield msg(
            "The workers file has few or no new hires who match the filters. To filter first absences by a "
            "field, that file needs its column too."
        )
    if samples["fitted"].any() and len(small := samples[~samples["fitted"] & ~samples["unconverged"]]):
        yield msg("Too small for a curve: {samples}.", samples=_named(small))
        yield _size_rule(terms.options)


def choice_notes(report: HazardReport) -> Iterator[str]:
    curves, options = report["choices"], report.terms.options
    for place, curve in curves[curves["near_tie"].astype(bool)].iterrows():
        pair = [
            joined([FAMILIES[f], number(curve[f"share_{f}"], ".1%")]) for f in curve[["family", "runner_up"]]
        ]
        yield msg(
            "Near tie for {curve}: {shares}. The data hardly tell the two apart, and they can differ beyond "
            "month {month:.0f}.",
            curve=_named(curves.loc[[place]]),
            shares=joined(pair, ", "),
            month=curve["cut_days"] / MONTH,
        )
    yield msg(
        "Three families of curve are tried on many random resamples of the workers. In each, the one with "
        "the lowest AIC (the closest fit) wins, and the one that wins most often is drawn. β₀ sets the "
        "length of the wait, and the ancillary its shape: p for the Weibull, σ for the log-normal, γ for "
        "the log-logistic."
    )
    yield plural(
        "Each sample was resampled {count} time, with seed {seed}.",
        "Each sample was resampled {count} times, with seed {seed}.",
        options.resamples,
        seed=options.seed,
    )
    if options.min_at_risk > 1:
        yield msg("Follow-up is cut where fewer than {n} remain at risk.", n=options.min_at_risk)


def _size_rule(options: HazardOptions) -> str:
    n, m = options.fewest_workers, options.fewest_events
    return msg("A curve needs {n} workers at risk, and {m} absences before follow-up is cut.", n=n, m=m)


def _named(samples: pd.DataFrame) -> str:
    """Return, say, `Mental, third and fourth absences; Respiratory, first absence`."""
    names = []
    for _, own in samples.groupby("diagnosis", sort=False):
        name, nth = own["label"].iloc[0], listed(in_lower_case(ORDINALS[n]) for n in own["episode"])
        names.append(plural("{name}, {nth} absence", "{name}, {nth} absences", len(own), name=name, nth=nth))
    return joined(names, "; ")
