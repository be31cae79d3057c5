"""Telling a renamed variable from one removed and another added."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace

from sdtwin.common.twin import Twin
from sdtwin.compare.regression.formulas import Naming
from sdtwin.compare.regression.outline import Outline

Outliner = Callable[[Twin, Naming], Outline]

_Traits = dict[str, tuple[Hashable, ...]]


def find_renames(old: Twin, new: Twin, outliner: Outliner) -> dict[str, str]:
    """New names by old. Each pair that is found makes its neighbours easier to tell apart."""
    renames: dict[str, str] = {}
    while True:
        gone = old.structure.variables.keys() - new.structure.variables.keys() - renames.keys()
        come = new.structure.variables.keys() - old.structure.variables.keys() - {*renames.values()}
        if not (gone and come):
            return renames
        before, after = _traits(old, gone, renames, outliner), _traits(new, come, {}, outliner)
        levels = range(len(next(iter(before.values()))))
        if not (pairs := next(filter(None, (_pairs(before, after, n) for n in levels)), None)):
            return renames
        renames |= pairs


def _traits(
    twin: Twin, unpaired: set[str], known: Mapping[str, str], outliner: Outliner
) -> _Traits:
    """What a variable can be recognised by, the most telling first. None is no trait."""

    def naming(name: str) -> str:
        return "?" if name in unpaired else known.get(name, name)

    items = outliner(twin, naming)
    uses = defaultdict(list)
    for name, reader in twin.structure.variables.items():
        for place, read in enumerate(reader.all_inputs):
            uses[read].append((naming(name), items[name].formula, items[name].start, place))
    traits: _Traits = {}
    for name in unpaired:
        body, used = replace(items[name], limits=""), tuple(sorted(uses[name]))
        readers = tuple(use[0] for use in used)
        by_known = any(reader != "?" for reader in readers)
        traits[name] = ((body, used), (body, readers), (body.kind, used) if by_known else None)
    return traits


def _pairs(before: _Traits, after: _Traits, level: int) -> dict[str, str]:
    """Those whose trait is theirs alone on both sides."""
    holders: dict[Hashable, tuple[list[str], list[str]]] = defaultdict(lambda: ([], []))
    for side, traits in enumerate((before, after)):
        for name, own in traits.items():
            holders[own[level]][side].append(name)
    return {
        olds[0]: news[0]
        for trait, (olds, news) in holders.items()
        if trait is not None and len(olds) == len(news) == 1
    }
