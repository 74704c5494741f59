"""Write the templates and synthetic samples in this folder: `python -m data.make_samples`."""

import csv
import math
import random
from datetime import date, timedelta
from pathlib import Path

from sabs_core.ingest.recipe import FIELDS
from sabs_core.ingest.templates import template_text

FOLDER = Path(__file__).parent
FIRST, THROUGH = date(2022, 1, 3), date(2024, 12, 29)
DAY, WEEK = timedelta(days=1), timedelta(days=7)

SECTORS = ("Health", "Education", "Construction", "Retail")
REGIONS = ("North", "South")
# Code: share of episodes outside the influenza season, and median days.
DIAGNOSES = {
    "J11.1": (1, 6),
    "J06.9": (5, 4),
    "A09": (3, 3),
    "M54.5": (5, 12),
    "F32.1": (2, 45),
    "S93.4": (2, 15),
}


def winter(day):
    return math.exp(6 * (math.cos(2 * math.pi * (day.timetuple().tm_yday - 25) / 365) - 1))


def make_worker(number, rng):
    hired = date(2014, 1, 1) + rng.randrange(3800) * DAY
    left = max(hired, FIRST) + rng.randrange(200, 9000) * DAY
    return {
        "worker": f"SYN-{number:04d}",
        "hired": hired,
        "left": left if left <= THROUGH else "",
        "sex": rng.choice("FM"),
        "birth_date": hired - rng.randrange(19 * 365, 52 * 365) * DAY,
        "sector": rng.choice(SECTORS),
        "region": rng.choice(REGIONS),
    }


def make_episodes(worker, rng):
    frailty = rng.gammavariate(2, 0.5)
    day, last_employed = max(worker["hired"], FIRST), worker["left"] or THROUGH + WEEK
    while day <= last_employed:
        if rng.random() < frailty * (1 + winter(day)) / 350:
            weights = [share + 18 * winter(day) * (code == "J11.1") for code, (share, _) in DIAGNOSES.items()]
            code = rng.choices(list(DIAGNOSES), weights)[0]
            end = day + int(rng.lognormvariate(math.log(DIAGNOSES[code][1]), 0.8) / frailty**0.3) * DAY
            yield {
                **{"worker": worker["worker"], "start": day, "end": min(end, worker["left"] or end)},
                **{
                    "diagnosis": code,
                    "sex": worker["sex"],
                    "age": int((day - worker["birth_date"]).days / 365.25),
                },
                **{"sector": worker["sector"], "region": worker["region"]},
            }
            day = end + 4 * DAY
        day += DAY


def extract(episodes, first, through):
    """As a personnel system would export it on `through`: everyone off at some time since `first`."""
    return [
        {**row, "end": row["end"] if row["end"] <= through else ""}
        for row in episodes
        if row["start"] <= through and row["end"] >= first
    ]


def make_counts(rng):
    for week in range((THROUGH - FIRST).days // 7 + 1):
        monday = FIRST + week * WEEK
        for sector in SECTORS:
            expected = 6 + 60 * winter(monday)
            count = max(round(rng.gauss(expected, 1.3 * expected**0.5)), 0)
            yield {
                "week": f"{monday:%G-W%V}",
                "diagnosis": "J11",
                "sector": sector,
                "count": count,
                "population": 9000,
            }


def write_messy(episodes):
    """A Spanish export: Windows-1252, semicolons, a title, a total, and four faulty rows."""
    sectors = dict(zip(SECTORS, ("Sanidad", "Educación", "Construcción", "Comercio"), strict=True))
    rows = [
        [
            *(row["worker"], f"Persona sintética {row['worker'][4:]}", f"{row['start']:%d/%m/%Y}"),
            f"{row['end']:%d/%m/%Y}" if row["end"] else "00/00/0000",
            *(row["diagnosis"].replace(".", "").lower(), {"F": "M", "M": "H"}[row["sex"]], row["age"]),
            sectors[row["sector"]].upper() if position % 5 == 0 else sectors[row["sector"]],
        ]
        for position, row in enumerate(episodes)
    ]
    rows[3][2], rows[8][3], rows[14][6] = "31/02/2024", "01/01/2020", 230
    rows.insert(20, rows[19])
    header = ["Matrícula", "Nombre", "Fecha Baja IT", "Fecha Fin IT", "cie10", "Sexo", "Edad", "Sector"]
    with (FOLDER / "sample_messy.csv").open("w", encoding="cp1252", newline="") as file:
        lines = [["Datos sintéticos: bajas"], [], header, *rows, ["Total", len(rows), *[""] * 6]]
        csv.writer(file, delimiter=";").writerows(lines)


def write(name, rows):
    with (FOLDER / name).open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, rows[0], lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def main():
    rng = random.Random(1)
    workers = [make_worker(number, rng) for number in range(1, 401)]
    episodes = sorted(
        (row for worker in workers for row in make_episodes(worker, rng)), key=lambda r: r["start"]
    )
    write("sample_workers.csv", workers)
    write("sample_episodes.csv", extract(episodes, FIRST, THROUGH))
    write("sample_next_week.csv", extract(episodes, THROUGH - 2 * WEEK, THROUGH + WEEK))
    write("sample_counts.csv", list(make_counts(rng)))
    write_messy(extract(episodes, FIRST, THROUGH)[-60:])
    for kind in FIELDS:
        (FOLDER / f"template_{kind}.csv").write_text(template_text(kind), encoding="utf-8", newline="")


if __name__ == "__main__":
    main()
