"""Units as powers of names, and reading them from text."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction

from sdtwin.common.names import canonical

_DIMENSIONLESS = ("1", "dmnl", "dimensionless", "fraction", "nil")
# Vensim's own for a new model, and the plurals of its other units of time.
_DEFAULT_SYNONYMS = (
    ("$", "$s", "dollar", "dollars"),
    ("person", "persons", "people"),
    *(
        (unit, f"{unit}s")
        for unit in ("unit", "second", "minute", "hour", "day", "week", "month", "quarter", "year")
    ),
)
_WORD = re.compile(r'"[^"]*"|[*/()^]|[^*/()^"]+|"')
_MAX_WORDS = 200


@dataclass(frozen=True)
class Units:
    powers: frozenset[tuple[str, Fraction]] = frozenset()

    def __mul__(self, other: Units) -> Units:
        powers = dict(self.powers)
        for name, power in other.powers:
            powers[name] = powers.get(name, 0) + power
        return Units(frozenset((name, power) for name, power in powers.items() if power))

    def __truediv__(self, other: Units) -> Units:
        return self * other**-1

    def __pow__(self, exponent: float) -> Units:
        factor = Fraction(exponent).limit_denominator(1000)
        return Units(frozenset((name, power * factor) for name, power in self.powers if factor))

    def __str__(self) -> str:
        def side(sign: int) -> list[str]:
            powers = sorted((name, sign * power) for name, power in self.powers)
            return [name if p == 1 else f"{name}^{float(p):g}" for name, p in powers if p > 0]

        above, below = "*".join(side(1)), side(-1)
        if not below:
            return above or "Dmnl"
        return f"{above or 1}/" + (below[0] if len(below) == 1 else f"({'*'.join(below)})")


DIMENSIONLESS = Units()


class UnreadableUnitsError(ValueError):
    """The text is no product of names."""


class Vocabulary:
    """A model's names for units. Synonyms all read as the spelling that is met first."""

    def __init__(self, synonyms: Iterable[Iterable[str]]) -> None:
        self._groups: dict[str, frozenset[str]] = {}
        self._spellings: dict[frozenset[str], str] = {}
        for listed in (_DIMENSIONLESS, *_DEFAULT_SYNONYMS, *synonyms):
            keys = {canonical(name) for name in listed}
            group = frozenset(keys).union(*(self._groups.get(key, ()) for key in keys))
            self._groups.update(dict.fromkeys(group, group))

    def read(self, text: str, given: Mapping[str, Units] | None = None) -> Units:
        """`given` has the names that stand for other units, as a macro's arguments do."""
        words = [word.strip() for word in _WORD.findall(text) if word.strip()][::-1]
        if len(words) > _MAX_WORDS:
            raise UnreadableUnitsError
        units = self._product(words, given or {})
        if words:
            raise UnreadableUnitsError
        return units

    def _product(self, words: list[str], given: Mapping[str, Units]) -> Units:
        units = self._factor(words, given)
        while words[-1:] in (["*"], ["/"]):
            power = 1 if words.pop() == "*" else -1
            units *= self._factor(words, given) ** power
        return units

    def _factor(self, words: list[str], given: Mapping[str, Units]) -> Units:
        if not words or (word := words.pop()) in '*/)^"':
            raise UnreadableUnitsError
        if word == "(":
            units = self._product(words, given)
            if not words or words.pop() != ")":
                raise UnreadableUnitsError
        else:
            units = given.get(canonical(word)) or self._name(word)
        if words[-1:] != ["^"]:
            return units
        words.pop()
        try:
            return units ** float(words.pop())
        except (IndexError, ValueError, OverflowError):
            raise UnreadableUnitsError from None

    def _name(self, word: str) -> Units:
        key = canonical(word)
        group = self._groups.get(key, frozenset([key]))
        if "1" in group:
            return DIMENSIONLESS
        return Units(frozenset([(self._spellings.setdefault(group, word), Fraction(1))]))


def words_of(text: str) -> set[str]:
    """The names in the text of some units."""
    return {canonical(word) for word in _WORD.findall(text)}
