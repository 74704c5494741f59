"""How every page words a week whose reports are still arriving."""

from dataclasses import dataclass

from sabs_core.language import joined, msg, number, plural
from sabs_core.present.audience import Audience
from sabs_core.registry.delays import DelayStatus, Probable


@dataclass(frozen=True)
class SoFar:
    """For a report. The estimate would give a small count back, so the two are hidden together."""

    figures: Probable | None

    def seen_by(self, audience: Audience) -> "SoFar":
        return SoFar(None) if self.figures and audience.is_small(self.figures.seen) else self

    @property
    def text(self) -> str:
        return so_far(*self.figures) if self.figures else ""


def so_far(seen: float, estimate: float, lower: float, upper: float) -> str:
    """`412 so far, probably 650 (590 to 720)`."""
    likely = about(estimate, lower, upper, at_least=seen)
    return msg("{seen:,.0f} so far, probably {estimate}", seen=seen, estimate=likely)


def about(estimate: float, lower: float, upper: float, at_least: float = 0) -> str:
    """`650 (590 to 720)`."""
    floor = at_least if lower >= at_least else 0
    middle, low, high = (number(max(rounded(n, lower, upper), floor)) for n in (estimate, lower, upper))
    return middle if low == high else msg("{value} ({lower} to {upper})", value=middle, lower=low, upper=high)


def rounded(value: float, lower: float, upper: float) -> int:
    """With no more digits than an interval this wide deserves."""
    step = 10 ** (len(str(int((upper - lower) / 10))) - 1)
    return round(value / step) * step


def delay_note(status: DelayStatus, share: float = 1.0) -> str:
    """One or two sentences on late reports. `share` is the part of the week shown that should be in."""
    if not status.is_known:
        caveat = msg("The newest weeks may still grow as late reports arrive.")
        return joined([caveat, _why_not_known(status)])
    if status.is_stalled:
        return msg("Next to nothing was reported in the newest week. Check whether an upload was missed.")
    if round(share, 2) == 1:
        return ""
    if share > 1:
        return msg("By this point a count is usually {excess:.0%} above its final value.", excess=share - 1)
    by_dates = status.learnt_from == "reported"
    return msg(
        "By this point about {share:.0%} of a week's absences are usually in, {source}.",
        share=share,
        source=msg("going by reported dates") if by_dates else msg("going by earlier imports"),
    )


def _why_not_known(status: DelayStatus) -> str:
    if not status.weeks_to_go:
        return msg("There are too few absences yet to learn by how much.")
    if status.learnt_from == "reported":
        return plural(
            "By how much will be known after one more week of reports.",
            "By how much will be known after {count} more weeks of reports.",
            status.weeks_to_go,
        )
    return plural(
        "By how much will be known after one more weekly import.",
        "By how much will be known after {count} more weekly imports.",
        status.weeks_to_go,
    )
