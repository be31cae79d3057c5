"""India's population in 15 age levels and 4 income groups, 1951-2026.

Written from the paper in SIMULATION 41(3), 1983 (doi:10.1177/003754978304100303), whose equation
numbers the sources cite. As it stands it is the paper's RUN1.
"""

from sdtwin.native import Model

from . import (
    family_planning,
    fertility,
    health_care,
    income,
    indicators,
    interpolation,
    mortality,
    population,
)
from .levels import AGES, INCOMES

india = Model(
    "india",
    [
        population.sector,
        fertility.sector,
        family_planning.sector,
        mortality.sector,
        health_care.sector,
        interpolation.sector,
        income.sector,
        indicators.sector,
    ],
    start=1951,
    stop=2026,
    step=0.25,
    coords={"age": AGES, "income": INCOMES},
)

__all__ = ["india"]
