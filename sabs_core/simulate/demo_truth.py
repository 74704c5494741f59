"""What is true in the synthetic demo. docs/reference/simulator.md gives the source of each figure."""

from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from sabs_core.simulate.presets import ALL_CAUSE_CENSORING, PRESETS
from sabs_core.survival.hazards.families import Distribution

FIRST_DAY, LAST_DAY = date(2020, 11, 16), date(2026, 11, 15)
DAYS = (LAST_DAY - FIRST_DAY).days + 1
YEAR = 365.25


class Level(NamedTuple):
    """A share of the workforce, and its hazard ratios for returning to work and for falling ill."""

    share: float
    returning: float = 1.0
    falling_ill: float = 1.0


HARDEST_HIT = "Health, education and social work"

# None is "not known". The ratios for returning are the CFM's for mental disorders in the 2013 paper.
TRAITS: dict[str, dict[str | None, Level]] = {
    "sex": {"Male": Level(49.5), "Female": Level(50.3, 0.92, 1.3), None: Level(0.2)},
    "sector": {
        "Agriculture, mining and fishing": Level(1.5),
        "Manufacturing and energy": Level(15, 1.03),
        "Construction": Level(7, 1.01),
        "Commerce and vehicle repair": Level(16.5, 0.89),
        "Hotels and restaurants": Level(4, 0.89),
        "Transport and communication": Level(7, 0.92),
        "Finance, property and services": Level(15, 0.93, 0.8),
        "Government": Level(7, 0.91),
        HARDEST_HIT: Level(23, 0.96, 1.2),
        "Domestic work": Level(1.5, 0.94),
        "Extraterritorial agencies": Level(1, 0.73),
        None: Level(1.5),
    },
    "region": {
        "Barcelona": Level(54),
        "Lleida": Level(7, 1.05),
        "Camp de Tarragona": Level(10, 1.07),
        "Terres de l'Ebre": Level(4, 1.08),
        "Girona": Level(13, 1.01),
        "Catalunya Central": Level(9, 1.05),
        "Alt Pirineu i Aran": Level(2.5, 0.97),
        None: Level(0.5),
    },
    "Employment": {"Salaried": Level(88), "Self-employed": Level(12, 0.71, 0.6)},
    "Insurer": {"Social security": Level(45), "Insurance company": Level(55, 1.12)},
}
KEPT = ("Employment", "Insurer", "department")

DEPARTMENTS = (
    "Production", "Sales", "Warehouse", "Customer service", "Cleaning", "Administration", "Call centre",
    "Maintenance", "Deliveries", "Catering", "Home care", "Assembly", "Accounts", "Packing", "Reception",
    "Information systems", "Security", "Purchasing", "Laundry", "Quality control", "Engineering", "Dispatch",
    "Laboratory", "Marketing", "Grounds", "Human resources", "Workshop", "Training", "Paint shop", "Payroll",
    "Planning", "Fleet", "Design", "Research", "Post room", "Legal", "Print room", "Archives",
    "Communications", "Internal audit",
)  # fmt: skip
LARGEST_OVER_SMALLEST_DEPARTMENT = 20
WORSE_DEPARTMENTS = {"Warehouse": 1.3, "Call centre": 1.4, "Home care": 1.35}
"""Hazard ratios for falling ill. The other departments differ only by their age and sex."""

SHARE_BY_FTE = {1.0: 78, 0.8: 8, 0.5: 14}

HOLIDAYS = "ES-CT"
STARTS_BY_WEEKDAY = (0.28, 0.19, 0.17, 0.15, 0.13, 0.04, 0.04)
HOLIDAY_STARTS_LOST, HOLIDAY_STARTS_PUT_OFF = 0.5, 0.3
"""Of the absences due to start on a holiday: never certified, and certified from the next working day."""
REPORTING_DELAY = Distribution("lognormal", 0.3, 1.2)
LONGEST_DELAY = 35
SHARE_NEVER_CLOSED = 0.0005

TENURE = ALL_CAUSE_CENSORING[0]
LONGEST_TENURE = 20 * YEAR
RETIREMENT_AGE = 67
SHARE_WITH_A_BREAK = 0.06
SHARE_WITHOUT_BIRTH_DATE = 0.003

ILLNESS_FRAILTY = 0.1
RETURN_FRAILTY = 0.5
LONGER_EACH_EPISODE = 1.2
"""The factor by which each episode of a cause outlasts the one before, up to the fifth."""
LONGEST_ABSENCE = 545
SHARE_PROLONGED = 0.15
"""Of the absences longer than a week."""

AGE_BAND_STARTS = (29, 36, 46)


@dataclass(frozen=True)
class Cause:
    codes: dict[str | None, float]
    """ICD-10 codes and their relative frequencies."""
    duration: Distribution
    """For the first episode of a worker with no frailty and every hazard ratio 1."""
    waits: tuple[Distribution, ...] = ()
    returning_by_age: tuple[float, ...] = (1, 0.85, 0.78, 0.66)
    winter_excess: float = 0
    last_year_rise: float = 0
    """How much the hazard has grown by the last day, evenly over a year."""
    women_of_childbearing_age: bool = False


_FEW_DAYS = Distribution("weibull", 1.35, 1.7)
_BRIEF_ILLNESSES: dict[str | None, float] = {
    "A09": 32, "A08.4": 9, "B34.9": 9, "R51": 6, "R42": 6, "R10.4": 7, "G43.9": 6,
    "N39.0": 6, "K08.8": 4, "K29.7": 4, "H10.9": 3, "H66.9": 3, "L03.9": 2, "L24.9": 0.5, None: 3,
}  # fmt: skip
_INJURIES_AND_OTHERS: dict[str | None, float] = {
    "S93.4": 25, "S13.4": 16, "S83.6": 11, "S62.6": 9, "S52.5": 6, "K40.9": 8, "K80.2": 5,
    "I10": 6, "I83.9": 5, "G56.0": 6, "E11.9": 3,
}  # fmt: skip

CAUSES = (
    Cause(
        {"J00": 24, "J06.9": 28, "J02.9": 15, "J03.9": 11, "J20.9": 12, "J01.9": 5, "J18.9": 2, "J45.9": 3},
        _FEW_DAYS,
        PRESETS["respiratory"],
        winter_excess=0.45,
    ),
    Cause(
        {"M54.5": 34, "M54.2": 17, "M54.4": 12, "M75.1": 10, "M25.5": 11, "M77.1": 6, "M51.1": 5, "M17.9": 5},
        Distribution("weibull", 2.35, 1.1),
        PRESETS["musculoskeletal"],
    ),
    Cause(
        {"F41.1": 25, "F41.9": 20, "F43.2": 22, "F32.9": 18, "F32.1": 6, "F33.1": 6, "F41.0": 3},
        Distribution("weibull", 2.95, 1.0),
        PRESETS["mental"],
        last_year_rise=0.7,
    ),
    Cause(
        {"C50.9": 18, "C18.9": 9, "C34.9": 7, "C44.9": 16, "D17.9": 28, "D22.9": 22},
        Distribution("weibull", 2.6, 1.0),
        (Distribution("weibull", 10.1, 1.0), Distribution("weibull", 7.9, 0.7)),
        returning_by_age=(1, 0.76, 0.53, 0.29),
    ),
    Cause(
        _BRIEF_ILLNESSES,
        _FEW_DAYS,
        (Distribution("loglogistic", 6.9, 0.8), Distribution("weibull", 6.9, 0.8)),
    ),
    Cause(
        _INJURIES_AND_OTHERS,
        Distribution("weibull", 2.6, 1.2),
        (Distribution("weibull", 8.1, 1.0), Distribution("weibull", 7.7, 0.8)),
    ),
    Cause(
        {"O20.0": 35, "O21.0": 25, "O26.8": 40},
        Distribution("weibull", 3.0, 1.2),
        (Distribution("weibull", 9.2, 1.0),),
        women_of_childbearing_age=True,
    ),
)

INFLUENZA = Cause({"J11.1": 78, "J10.1": 17, "J11.8": 5}, Distribution("weibull", 1.65, 2.2))
WAVE = Cause({"J09": 30, "J10.1": 15, "J11.1": 45, "J06.9": 7, "J12.9": 3}, INFLUENZA.duration)


class Epidemic(NamedTuple):
    """A bell-shaped curve of cases."""

    peak: date
    width_days: float
    share_ill: float


INFLUENZA_ALL_YEAR = 0.012
"""Episodes per worker-year outside any epidemic."""
WINTERS = (
    Epidemic(date(2021, 1, 24), 21, 0.046),
    Epidemic(date(2022, 1, 17), 20, 0.054),
    Epidemic(date(2023, 1, 29), 22, 0.043),
    Epidemic(date(2024, 1, 15), 20, 0.057),
    Epidemic(date(2025, 1, 26), 21, 0.050),
    Epidemic(date(2026, 1, 20), 21, 0.048),
)
AUTUMN_WAVE = Epidemic(date(2026, 11, 17), 17, 0.024)
WAVE_IN_HARDEST_HIT = 4.0

CLUSTER = Cause({"L24.0": 70, "L24.5": 30}, Distribution("weibull", 2.1, 1.6))
"""Irritant contact dermatitis, from detergents and other chemicals."""
CLUSTER_DEPARTMENT = "Cleaning"
CLUSTER_WEEKS = 6
CLUSTER_WEEKLY_RISK = 0.005
