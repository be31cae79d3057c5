"""The words of an equation, and the names that they get in a run."""

import hashlib
import math
import re
import unicodedata
from functools import lru_cache
from typing import Literal, NamedTuple, cast

from sdtwin.common.errors import InputError
from sdtwin.common.names import canonical
from sdtwin.compare.vensim.entries import QUOTED, one_line

TokenKind = Literal["name", "number", "string", "mark", "end"]

_TOKEN = re.compile(
    rf"""(?P<blank>\s++|\{{[^{{}}]*+\}})
    |(?P<number>(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?)
    |(?P<name>{QUOTED}|[A-Za-z_\x80-\U0010ffff][\w\s'$\x80-\U0010ffff]*+)
    |(?P<string>'[^']*+')
    |(?P<mark>:[A-Za-z][A-Za-z _]{{0,20}}+:|<->|->|:=|==|<=|>=|<>|.)""",
    re.VERBOSE | re.DOTALL,
)
_MAX_NAME_BYTES = 200  # netCDF allows 256


class Token(NamedTuple):
    kind: TokenKind
    text: str
    line: int


class Tokens:
    """A cursor over an equation's words."""

    def __init__(self, text: str, line: int) -> None:
        self._tokens: list[Token] = []
        self._position = 0
        for match in _TOKEN.finditer(text):
            if (kind := match.lastgroup) != "blank":
                word = match[0] if kind == "string" else one_line(match[0])
                word = word.upper().replace("_", " ") if kind == "mark" else word
                self._tokens.append(Token(cast(TokenKind, kind), word, line))
            line += match[0].count("\n")
        self._tokens.append(Token("end", "", line))

    def peek(self, ahead: int = 0) -> Token:
        return self._tokens[min(self._position + ahead, len(self._tokens) - 1)]

    def take(self) -> Token:
        token = self.peek()
        self._position += 1
        return token

    def accept(self, *marks: str) -> str:
        """Take the next word if it is one of `marks`."""
        return self.take().text if self.peek().text in marks else ""

    def expect(self, mark: str) -> None:
        if not self.accept(mark):
            raise syntax_error(self.peek(), mark)

    def name(self) -> str:
        if self.peek().kind != "name":
            raise syntax_error(self.peek(), "a name")
        return self.take().text

    def number(self) -> float:
        """A number with its sign."""
        sign = self.accept("+", "-")
        if (token := self.take()).kind != "number":
            raise syntax_error(token, "a number")
        if not math.isfinite(value := float(sign + token.text)):
            raise InputError(f"{token.text[:40]} is too large a number", line=token.line)
        return value

    def subscripts(self) -> tuple[str, ...]:
        """The names in ``[a, b!]``, if that comes next."""
        found: list[str] = []
        while self.accept("," if found else "["):
            found.append(run_name(self.name()) + self.accept("!"))
        if found:
            self.expect("]")
        return tuple(found)

    def finish(self) -> None:
        if self.peek().kind != "end":
            raise syntax_error(self.peek(), "the end of the equation")


def syntax_error(token: Token, expected: str = "") -> InputError:
    found = "the equation ends early" if token.kind == "end" else f"unexpected {token.text[:60]!r}"
    cause = f"syntax error: {found}" + (f"; expected {expected}" if expected else "")
    return InputError(cause, line=token.line)


@lru_cache(maxsize=2**16)
def run_name(written: str) -> str:
    """The canonical name, changed only where netCDF would refuse it.

    A canonical name has no doubled, leading or trailing underscore, so none can clash with these.
    """
    name = unicodedata.normalize("NFC", canonical(written)).replace("/", "__per__")
    name = re.sub(r"[\x00-\x1f\x7f]|!$", lambda match: f"__{ord(match[0]):x}", name)
    if not name or (name[0].isascii() and not name[0].isalnum()):
        name = f"_{name}"
    if len(data := name.encode()) > _MAX_NAME_BYTES:
        start = data[:_MAX_NAME_BYTES].decode(errors="ignore")
        name = f"{start}__{hashlib.sha256(data).hexdigest()[:12]}"
    return name
