"""Following each culprit along the model's links to what it moves."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

from sdtwin.common.structure import Structure
from sdtwin.compare.agreement import Difference
from sdtwin.compare.diagnosis.findings import Consequence, Culprit


def downstream(
    structure: Structure, sources: Iterable[str], avoided: Iterable[str] = ()
) -> dict[str, str]:
    """All that `sources` reach, each with its last link on a shortest way there."""
    via = dict.fromkeys(sources, "")
    waiting, closed = list(via), set(avoided)
    for name in waiting:
        for reader in structure.readers.get(name, ()):
            if reader not in via and reader not in closed:
                via[reader] = name
                waiting.append(reader)
    return via


def with_path(
    culprit: Culprit,
    structure: Structure,
    differences: Sequence[Difference],
    unmoved: Iterable[str],
) -> Culprit:
    """Add the way from the culprit to the stock that moves most, or else to any such variable."""
    via = downstream(structure, [culprit.variable], unmoved)
    reached = [difference for difference in differences if via.get(difference.variable)]
    if not reached:
        return culprit
    variables = structure.variables
    end = max(reached, key=lambda d: (variables[d.variable].kind == "stock", d.error))
    path = [end.variable]
    while via[path[0]]:
        path.insert(0, via[path[0]])
    return replace(culprit, path=tuple(path))


def consequences(
    culprits: Sequence[Culprit], structure: Structure, differences: Sequence[Difference]
) -> tuple[Consequence, ...]:
    """The variables that differ and are not culprits: the earliest first, then the nearest."""
    named = [culprit.variable for culprit in culprits]
    via = downstream(structure, named)
    nearness = {name: rank for rank, name in enumerate(via)}

    def order(difference: Difference) -> tuple[float, int]:
        first = -math.inf if difference.first_time is None else difference.first_time
        return first, nearness.get(difference.variable, len(via))

    return tuple(
        Consequence(d.variable, d.first_time, d.cell, d.error, via.get(d.variable, ""))
        for d in sorted(differences, key=order)
        if culprits and d.variable not in named
    )
