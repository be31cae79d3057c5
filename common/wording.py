"""Numbers, counts, lists and columns as a reader wants them."""

import math
from collections.abc import Collection, Iterable, Sequence

NO_VALUE = "\N{EM DASH}"


def number(value: float | None, digits: int = 4) -> str:
    """`digits` significant digits: 1,234 or 0.0125, and 16e9 where that is shorter to read."""
    if value is None or math.isnan(value):
        return NO_VALUE if value is None else "NaN"
    if math.isinf(value):
        return "\N{INFINITY}" if value > 0 else "-\N{INFINITY}"
    if value == 0 or 1e-3 <= abs(value) < 1e6:
        decimals = max(0, digits - 1 - math.floor(math.log10(abs(value) or 1)))
        # No separator below 10,000, where the number may be a year.
        text = f"{value + 0:{',' if abs(value) >= 1e4 else ''}.{decimals}f}"
        return text.rstrip("0").rstrip(".") if decimals else text
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    shift = int(exponent) % 3 if abs(value) > 1 else 0  # so that millions read as millions
    return f"{float(mantissa) * 10**shift:.{max(digits, 3)}g}e{int(exponent) - shift}"


def percent(fraction: float | None, digits: int = 2, *, signed: bool = False) -> str:
    """A fraction as a percentage, with `digits` significant digits."""
    if fraction is None or not math.isfinite(fraction):
        return NO_VALUE
    return f"{'+' if signed and fraction > 0 else ''}{number(100 * fraction, digits)}%"


def share(part: int, whole: int) -> str:
    """A percentage with one decimal, rounded down so that 100% means all."""
    return f"{1000 * part // whole / 10:g}%" if whole else NO_VALUE


def counted(count: int, noun: str, plural: str = "") -> str:
    """As in "1 run" and "1,200 runs"."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def some_of(names: Sequence[str], most: int = 8) -> str:
    """The first few names, and how many more there are."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def aligned(rows: Iterable[Sequence[object]], *, right: Collection[int] = ()) -> list[str]:
    """A line for each row, in columns. Those whose numbers are in `right` are aligned right."""
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    forms = (f"{{:{'>' if i in right else '<'}{width}}}" for i, width in enumerate(widths))
    layout = "  ".join(forms)
    return [layout.format(*row).rstrip() for row in cells]
