"""Where the equations and numbers are published."""

# Meadows, Behrens, Meadows, Naill, Randers and Zahn, Dynamics of Growth in a Finite World.
BOOK = "Meadows et al. 1974"
EDITION_1991 = "World3-91 (Meadows et al. 1992)"
EDITION_2004 = "World3-03 (Meadows et al. 2004)"


def eq(*numbers: int) -> str:
    """Equations, as numbered in the book's appendix."""
    word = "eq." if len(numbers) == 1 else "eqs."
    return f"{BOOK}, {word} {', '.join(map(str, numbers))}"


def chapter(number: int) -> str:
    return f"{BOOK}, chapter {number}"


def run(number: str) -> str:
    """The simulation run for which the book adds a structure to the model."""
    return f"{BOOK}, run {number}"
