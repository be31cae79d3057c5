"""Plain tables for the terminal."""

from collections.abc import Iterable, Sequence


def print_table(rows: Iterable[Sequence[object]], indent: str = "") -> None:
    """Print rows in aligned columns."""
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        padded = (cell.ljust(width) for cell, width in zip(row, widths, strict=True))
        print((indent + "  ".join(padded)).rstrip())
