"""Reading the TOML files that users write, with errors that name the file and the key."""

import math
import tomllib
from collections.abc import Collection, Mapping
from typing import Any, TypeVar

from sdtwin.common.errors import InputError
from sdtwin.common.files import StrPath, read_text
from sdtwin.common.names import unknown

T = TypeVar("T")

_KIND_NAMES = {str: "text", dict: "a table", list: "a list", bool: "true or false"}


def read_toml(path: StrPath, keys: Collection[str], *, version: int) -> dict[str, Any]:
    """A TOML file that may hold `keys` and a ``format`` no newer than `version` (1 if absent)."""
    try:
        document = tomllib.loads(read_text(path, limit=64 * 2**20))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"is not valid TOML: {error}", path) from error
    check_format(document.pop("format", 1), version, path)
    check_keys(document, keys, path)
    return document


def check_format(found: object, version: int, path: StrPath | None) -> None:
    """Refuse a file written in a format that this release does not know."""
    if found not in range(1, version + 1):
        cause = f"has format {found!r}, but this sdtwin reads up to format {version}; upgrade it"
        raise InputError(cause, path)


def check_keys(
    table: Mapping[str, Any], keys: Collection[str], path: StrPath | None, place: str = ""
) -> None:
    """Refuse a key outside `keys`."""
    for key in table:
        if key not in keys:
            raise InputError(f"{place}{': ' if place else ''}{unknown('key', key, keys)}", path)


def entry(table: Mapping[str, Any], key: str, default: T, path: StrPath | None) -> T:
    """The value of `key`, which must be of the same type as `default`."""
    value = table.get(key, default)
    if not isinstance(value, type(default)):
        raise InputError(f"{key} must be {_KIND_NAMES[type(default)]}, not {value!r}", path)
    return value


def texts(table: Mapping[str, Any], key: str, path: StrPath | None) -> tuple[str, ...]:
    """The value of `key`, given as one text or a list of them."""
    value = table.get(key, [])
    values = value if isinstance(value, list) else [value]
    if not all(isinstance(item, str) for item in values):
        raise InputError(f"{key} must be text or a list of texts, not {value!r}", path)
    return tuple(values)


def finite_number(value: object, place: str = "", path: StrPath | None = None) -> float:
    """`value` as a float, refusing text, true, false, NaN and infinities."""
    if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < math.inf:
        try:
            return float(value)
        except OverflowError:
            pass
    raise InputError(f"{place}{': ' if place else ''}{value!r} is not a finite number", path)


def required_text(table: Mapping[str, Any], key: str) -> str:
    """The value of `key`, which must be text and not blank."""
    if not (text := entry(table, key, "", None).strip()):
        raise InputError(f"{key} is missing")
    return text
