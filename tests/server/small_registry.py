"""A synthetic registry small enough for every page to answer at once."""

from datetime import date, timedelta

import numpy as np

from tests.support.registries import write_registry

FIRST, THROUGH = date(2021, 1, 4), date(2024, 6, 30)
RARE_SECTOR = "Lighthouses"


def write_small_registry(workspace, sector, kept="team", reason="J11.1"):
    """Half the workers are in `sector`, which has a wave in the last week. RARE_SECTOR has three episodes."""
    rng = np.random.default_rng(1)
    workers, certificates = [], []

    def absent(worker, start, days, diagnosis):
        last_day = str(start + timedelta(days - 1))
        certificates.append(
            {"worker": worker, "start": str(start), "last_day": last_day, "diagnosis": diagnosis}
        )

    for worker in range(1, 601):
        hired = FIRST + timedelta(int(rng.integers(-900, 300)))
        traits = {"sector": sector if worker % 2 else "Offices", "sex": str(rng.choice(["Female", "Male"]))}
        workers.append(
            {
                "worker": worker,
                "hired": str(hired),
                "birth_date": f"{1965 + worker % 35}-03-01",
                kept: sector if worker % 3 else "Other",
                **traits,
            }
        )
        day = max(hired, FIRST)
        while (day := day + timedelta(int(rng.exponential(200)) + 20)) < THROUGH - timedelta(25):
            absent(worker, day, int(rng.integers(1, 15)), str(rng.choice([reason, "M54.5"])))
        if worker % 2 and worker < 160:
            absent(worker, THROUGH - timedelta(3), 2, reason)
    for worker in (601, 602, 603):
        workers.append(
            {"worker": worker, "hired": str(FIRST), "sector": RARE_SECTOR, "sex": "Male", kept: "Other"}
        )
        absent(worker, date(2023, 5, 2), 4, "M54.5")
    return write_registry(workspace, certificates, workers, coverage=(str(FIRST), str(THROUGH)))
