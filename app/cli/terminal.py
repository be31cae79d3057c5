"""Plain tables for the terminal."""

from collections.abc import Iterable, Sequence

from sdtwin.common.wording import aligned


def print_table(rows: Iterable[Sequence[object]]) -> None:
    """Print rows in aligned columns."""
    for line in aligned(rows):
        print(line)
