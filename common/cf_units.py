"""A model's units in the UDUNITS spelling that the CF conventions ask for.

UDUNITS has no person or dollar, and would misread many a modeller's word (``M`` as a prefix, a
food ``calorie`` as 4 joules). So only the words listed here carry over. People are a ``count``;
any other word is a pure number, as CF treats things that are counted.
"""

import re
from collections import Counter
from functools import cache

_AS_IN_UDUNITS = (
    "year month week day hour minute second meter kilometer hectare acre liter gram kilogram "
    "tonne joule watt percent"
)
_WORDS = {word: word for word in _AS_IN_UDUNITS.split()} | {
    **{"yr": "year", "hr": "hour", "sec": "second", "km": "kilometer", "kg": "kilogram"},
    **{"metre": "meter", "kilometre": "kilometer", "litre": "liter", "%": "percent"},
    **{"person": "count", "people": "count"},
}
_SCALES = {"thousand": 1e3, "million": 1e6, "billion": 1e9}
_OPERATOR = re.compile(r"([*/()]|\^\s*-?\d+)")


@cache
def cf_units(units: str) -> str:
    """``person/year`` as ``count/year``, ``dollar/hectare`` as ``1/hectare``, ``Dmnl`` as ``1``."""
    scale = 1.0
    powers: Counter[str] = Counter()
    for word, power in _powers(units).items():
        if known := _WORDS.get(word) or _WORDS.get(word.removesuffix("s")):
            powers[known] += power
        elif word in _SCALES:
            scale *= _SCALES[word] ** power
    if scale < 1 or powers["count"] < 0:
        del powers["count"]  # "per thousand" and "per person" read better without
    above = [_raised(word, power) for word, power in powers.items() if power > 0]
    below = [_raised(word, -power) for word, power in powers.items() if power < 0]
    if scale != 1 or not above:
        above.insert(0, f"{scale:g}")
    return "/".join([" ".join(above), *below])


def _raised(word: str, power: int) -> str:
    return word if power == 1 else f"{word}^{power}"


def _powers(units: str) -> Counter[str]:
    """The power of each word; none at all if `units` is no product of words."""
    powers: Counter[str] = Counter()
    bracket_signs, sign = [1], 1
    word = ""
    for token in filter(None, map(str.strip, _OPERATOR.split(units.lower()))):
        if token in ("*", "/"):
            sign = -1 if token == "/" else 1
        elif token == "(":
            bracket_signs.append(bracket_signs[-1] * sign)
            sign = 1
        elif token == ")" and len(bracket_signs) > 1:
            bracket_signs.pop()
            word = ""
        elif token.startswith("^") and word:
            powers[word] += bracket_signs[-1] * sign * (int(token[1:][:9]) - 1)
        elif token.startswith(("^", ")")):
            return Counter()
        else:
            word = token
            powers[word] += bracket_signs[-1] * sign
    sensible = len(bracket_signs) == 1 and all(abs(power) < 10 for power in powers.values())
    return powers if sensible else Counter()
