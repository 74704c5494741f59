"""What the weekly review finds and what it invents, at its defaults, beside plain Farrington.

Every registry goes through `sabs import`, and every review through the analysis behind `sabs signals`.
"""

import argparse
import io
import tempfile
from contextlib import redirect_stderr, redirect_stdout, suppress
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.signals_registry import CALENDAR, DAYS, IS_HOLIDAY, LAST, employer, noisy, seasonal_means
from sabs_core.cli import main as sabs
from sabs_core.features.review.analysis import weekly_review
from sabs_core.features.review.options import ReviewOptions
from sabs_core.features.review.tables import describe
from sabs_core.present.audience import Audience
from sabs_core.registry.selection import Selection
from sabs_core.registry.weekly import weekly_counts
from sabs_core.registry.workspace import Workspace
from sabs_core.surveillance.farrington import farrington_thresholds

MONDAYS = DAYS[::7]
BACK = "Musculoskeletal (M00-M99)"
# The code, its extra cases a week, and whether they are all in one department.
CLUSTERS = [("G56.0", 5, False), ("L23.9", 4, False), ("J45.0", 8, False), ("M77.1", 12, False)]
CLUSTERS += [("A09.9", 10, True), ("F43.2", 6, True)]


def imported(folder, *flags, **frames):
    home = Path(tempfile.mkdtemp(dir=folder))
    for name, frame in frames.items():
        frame.to_parquet(home / f"{name}.parquet")
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()), suppress(SystemExit):
        sabs(["import", *map(str, [*home.glob("*.parquet"), *flags, "--workspace", home / "w"])])
    return Workspace(home / "w").open()


def load(folder, firm, episodes, *flags, reported=False):
    episodes = episodes.assign(end=episodes["end"].where(episodes["end"] <= LAST))
    episodes = episodes[episodes["reported"] <= LAST] if reported else episodes.drop(columns="reported")
    flags = ("--through", LAST.date(), "--as-of", LAST.date(), "--keep", "department", *flags)
    return imported(
        folder,
        *flags,
        episodes=episodes.assign(department=firm.workers["department"].to_numpy()[episodes["worker"]]),
        workers=firm.workers,
    )


def review(registry, monday, **options):
    found = weekly_review(
        Selection().resolve(registry), ReviewOptions(str(monday.date()), with_eei=False, **options)
    )
    return Audience().see(describe(found))


def items(report):
    return report.signals.frame["rank"].nunique()


def names(report, starts_with, group=None):
    rows = report.signals.frame
    rows = rows[(rows["back"] == 0) & ((rows["group"] == group) if group else True)]
    return bool(rows["diagnosis"].str.startswith(starts_with).any())


def farrington(registry, mondays, by="chapter", selection=None):
    """Expected counts and alarms of each level of a field, with no allowance for their number."""
    weekly = weekly_counts((selection or Selection()).resolve(registry), by)
    at = [registry.calendar.week_of(day.date()) - weekly.weeks[0] for day in mondays]
    found = farrington_thresholds(weekly.counts, at, registry.calendar.start(weekly.weeks[0]))
    return (pd.DataFrame(values, weekly.groups, mondays) for values in (found.expected, found.alarm))


def in_weeks(mondays):
    return (DAYS - pd.to_timedelta(DAYS.day_of_week, "D")).isin(mondays)


def quiet(folder, seeds):
    for size, calendar in [(300, True), (3000, True), (3000, False), (200_000, True), (200_000, False)]:
        ours, trends, theirs = [], [], []
        for seed in seeds[: 1 if size > 3000 else None]:
            firm = employer(size, seed + calendar)
            registry = load(folder, firm, firm.history(), *["--holidays", CALENDAR] * calendar)
            reports = [review(registry, monday) for monday in MONDAYS[-52:]]
            ours += map(items, reports)
            trends += [len(report.trends.frame) > 0 for report in reports]
            theirs += [
                sum(
                    list(farrington(registry, MONDAYS[-52:], by))[1].sum().mean()
                    for by in ("chapter", "department")
                )
            ]
        name = f"{size:,} workers, {'with' if calendar else 'no'} calendar"
        yield f"False items a review, {name}", f"{np.mean(ours):.2f}", f"{np.mean(theirs):.2f}", len(ours)
        yield f"Reviews with a false trend, {name}", f"{np.mean(trends):.0%}", "", len(trends)


def holiday_rises(folder, seeds):
    weeks = MONDAYS[IS_HOLIDAY.reshape(-1, 7).any(axis=1) & (MONDAYS > "2024-12-01")]
    for calendar in (True, False):
        ours, theirs = [], []
        for seed, part in [(seed, part) for seed in seeds for part in range(3)]:
            firm, raised = employer(30_000, 10 * seed + part), weeks[part::3]
            rise = np.where(in_weeks(raised), 1.6, 1)
            episodes = firm.history(lambda code, rise=rise: rise if code[0] == "M" else 1)
            registry = load(folder, firm, episodes, *["--holidays", CALENDAR] * calendar)
            ours += [names(review(registry, monday), "M") for monday in raised]
            theirs += list(list(farrington(registry, raised))[1].loc[BACK])
        name = f"60% rises found in holiday weeks, {'with' if calendar else 'no'} calendar"
        yield name, f"{np.mean(ours):.0%}", f"{np.mean(theirs):.0%}", len(ours)


def clusters(folder, seeds, size=20_000, planted=tuple(CLUSTERS), first_week=3):
    ours, theirs = {cluster: [] for cluster in planted}, {cluster: [] for cluster in planted}
    for seed in seeds:
        firm = employer(size, seed, departments=min(40, size // 50))
        spans = {cluster: MONDAYS[-9 - 12 * n : -1 - 12 * n] for n, cluster in enumerate(planted)}
        parts = [firm.history()]
        for (code, extra, is_local), weeks in spans.items():
            starts = weeks.repeat(firm.random.poisson(extra, len(weeks)))
            pool = np.flatnonzero((firm.workers["department"] == "Unit 0") | (not is_local))
            parts.append(firm.absences(code, starts, firm.random.choice(pool, len(starts))))
        registry = load(folder, firm, pd.concat(parts), "--holidays", CALENDAR)
        for (code, extra, is_local), weeks in spans.items():
            judged, group = weeks[first_week - 1 :], "Unit 0" if is_local else None
            ours[code, extra, is_local] += [names(review(registry, day), code[:3], group) for day in judged]
            alarms = list(farrington(registry, judged))[1]
            chapter = registry.diagnoses.set_index("code").loc[code, "chapter"]
            theirs[code, extra, is_local] += list(alarms.loc[registry.field("chapter").levels[chapter]])
    for (code, extra, is_local), found in ours.items():
        place = "one department" if is_local else "anywhere"
        name = f"{code} +{extra} a week, {place}, {size:,} workers, from week {first_week}"
        yield name, f"{np.mean(found):.0%}", f"{np.mean(theirs[code, extra, is_local]):.0%}", len(found)


def small_employer(folder, seeds):
    yield from clusters(folder, seeds, 300, [("F43.2", 1, True), ("L23.9", 1, False)], first_week=6)


def doublings(folder, seeds):
    """200 regions, each with a season of its own. Each week one that expects 50 or more is doubled."""
    ours, theirs, false = [], [], []
    for seed in seeds:
        random, weeks = np.random.default_rng(seed), MONDAYS[-60:]
        means = seasonal_means(random, 200, len(MONDAYS))
        hit = [random.choice(np.flatnonzero(column >= 50)) for column in means[:, -len(weeks) :].T]
        means[hit, np.arange(-len(weeks), 0)] *= 2
        regions = np.array([f"Region {number}" for number in range(200)])
        counts = {"week": np.tile(MONDAYS, 200), "region": regions.repeat(len(MONDAYS))}
        registry = imported(
            folder, counts=pd.DataFrame(counts | {"count": noisy(random, means).ravel().astype(int)})
        )
        alarms = list(farrington(registry, weeks, "region"))[1]
        for monday, region in zip(weeks, regions[hit], strict=True):
            report = review(registry, monday)
            ours.append(names(report, "", region))
            theirs.append(alarms.loc[region, monday])
            false.append([items(report) - ours[-1], alarms[monday].sum() - theirs[-1]])
    yield "Doublings found among 200 regions", f"{np.mean(ours):.0%}", f"{np.mean(theirs):.0%}", len(ours)
    yield "Other items beside that doubling", *(f"{mean:.2f}" for mean in np.mean(false, axis=0)), len(ours)


def late_reports(folder, seeds):
    """27,000 workers have about 100 musculoskeletal absences a week."""
    found, theirs, late, complete = [], [], [], []
    for seed in seeds:
        firm, raised = employer(27_000, seed), MONDAYS[-104:-44:5]
        rise = np.where(in_weeks(raised), 2, 1)
        episodes = firm.history(lambda code, rise=rise: rise if code[0] == "M" else 1)
        registry = load(folder, firm, episodes, "--holidays", CALENDAR, reported=True)
        found += [names(review(registry, monday, as_it_looked=True), "M") for monday in raised]
        late += [items(review(registry, monday, as_it_looked=True)) for monday in MONDAYS[-36:-4]]
        whole = load(folder, firm, episodes, "--holidays", CALENDAR)
        complete += [items(review(whole, monday)) for monday in MONDAYS[-36:-4]]
        on_time = episodes[
            ~episodes["start"].isin(DAYS[in_weeks(raised)])
            | ((episodes["reported"] - episodes["start"]).dt.days < 7)
        ]
        theirs += list(list(farrington(load(folder, firm, on_time), raised))[1].loc[BACK])
    yield (
        "Doublings found with 60% of the week in",
        f"{np.mean(found):.0%}",
        f"{np.mean(theirs):.0%}",
        len(found),
    )
    yield "False items a review with 60% in", f"{np.mean(late):.2f}", "", len(late)
    yield "False items in the same weeks, complete", f"{np.mean(complete):.2f}", "", len(complete)


def slow_changes(folder, seeds):
    since, found = MONDAYS[-26], {}
    for seed in [10 * seed + n for seed in seeds for n in range(2)]:
        firm, step = employer(27_000, seed), np.where(since <= DAYS, 1.25, 1)
        episodes = firm.history(
            lambda code, step=step: step if code[0] == "M" else 1,
            lambda starts: np.where(starts >= since, 1.5, 1),
        )
        registry = load(folder, firm, episodes, "--holidays", CALENDAR)
        for week in (17, 26):
            trends = review(registry, MONDAYS[week - 27]).trends.frame
            rising = set(trends.loc[trends["ratio"] > 1, ["measure", "diagnosis"]].itertuples(index=False))
            found.setdefault(f"A 25% step is a trend at week {week}", []).append(("absences", BACK) in rising)
            longer = ("length", "All absences") in rising
            found.setdefault(f"Absences half as long again are a trend at week {week}", []).append(longer)
    for name, hits in found.items():
        yield name, f"{np.mean(hits):.0%}", "", len(hits)


def ilinet(folder, real):
    """Three states a week are tripled, in every third week of each of three copies."""
    table = pd.read_csv(real / "cdc_ilinet.csv", skiprows=1, na_values="X").dropna(subset="ILITOTAL")
    january_4 = pd.to_datetime(table["YEAR"].astype(str) + "-01-04")
    days = 7 * (table["WEEK"] - 1) - (january_4.dt.day_of_week + 1) % 7 + 1
    table = pd.DataFrame(
        {
            "week": january_4 + pd.to_timedelta(days, "D"),
            "region": table["REGION"],
            "count": table["ILITOTAL"].astype(int),
        }
    )
    judged = table[
        table["week"].dt.year.between(2023, 2025)
        & table["week"].dt.month.between(5, 8)
        & (table["count"] >= 50)
    ]
    rows = []
    for part in range(3):
        weeks = pd.DatetimeIndex(judged["week"].unique()).sort_values()[part::3]
        these = judged[judged["week"].isin(weeks)]
        tripled = these.groupby("week").sample(3, random_state=part).index
        registry = imported(
            folder, counts=table.assign(count=table["count"] * np.where(table.index.isin(tripled), 3, 1))
        )
        alarms = list(farrington(registry, weeks, "region"))[1]
        named = {week: set(review(registry, week).signals.frame["group"]) for week in weeks}
        rows += [
            (at in tripled, region in named[week], alarms.loc[region, week])
            for at, week, region, _ in these.itertuples()
        ]
    for is_tripled, found in pd.DataFrame(rows).groupby(0):
        name = "ILINet: tripled state-weeks named" if is_tripled else "ILINet: untouched state-weeks named"
        yield name, f"{found[1].mean():.1%}", f"{found[2].mean():.1%}", len(found)


def rki(folder, real):
    registry = imported(folder, real / "rki_influenza.tsv")
    weekly = weekly_counts(Selection().resolve(registry))
    mondays = pd.DatetimeIndex([registry.calendar.start(week) for week in weekly.weeks])
    summer = (mondays.year >= 2023) & (mondays.month >= 5) & (mondays.month <= 8)
    ours = [
        review(registry, day).weekly.frame.query("rank == 0")["expected"].iloc[-1] for day in mondays[summer]
    ]
    theirs = next(farrington(registry, mondays[summer], None)).iloc[0]
    errors = (np.exp(np.nanmedian(np.abs(np.log(weekly.counts[0, summer] / e)))) for e in (ours, theirs))
    yield "RKI: expected is typically off by", *(f"× {error:.2f}" for error in errors), int(summer.sum())


SIMULATED = (quiet, clusters, small_employer, holiday_rises, doublings, late_reports, slow_changes)
REAL = (ilinet, rki)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", help=", ".join(study.__name__ for study in SIMULATED + REAL))
    parser.add_argument("--real", type=Path, help="a folder with cdc_ilinet.csv and rki_influenza.tsv")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    parser.add_argument("--quick", action="store_true", help="one small study, only to see that it runs")
    given = parser.parse_args()
    wanted = ["small_employer"] if given.quick else given.studies
    print("## Signals\n\n| measure | sabs | plain Farrington | of |\n" + "| --- " * 4 + "|")
    for study in SIMULATED + (REAL if given.real else ()):
        if not wanted or study.__name__ in wanted:
            with tempfile.TemporaryDirectory() as folder:
                for row in study(folder, given.real if study in REAL else given.seeds):
                    print("| " + " | ".join(map(str, row)) + " |", flush=True)


if __name__ == "__main__":
    main()
