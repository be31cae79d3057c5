"""The age levels of Table 1 and the income groups of Table 2."""

AGES = (
    "age 0",
    "age 1 to 4",
    *(f"age {first} to {first + 4}" for first in range(5, 65, 5)),
    "age 65 plus",
)
INCOMES = ("poorest 40", "lower 30", "upper 20", "richest 10")

NEWBORN, OLDEST = AGES[0], AGES[-1]


def in_fertile_ages(*values: float) -> list[float]:
    """Spread the paper's six values for levels 5 to 10 (ages 15 to 44) over all 15 levels."""
    return [0] * 4 + list(values) + [0] * 5
