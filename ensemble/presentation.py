"""One description of an analysis, shown in the terminal, in a notebook and as a page."""

import textwrap
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

from sdtwin.common.files import StrPath, writable_folder
from sdtwin.compare.report import BarChart, Chart, Table, write_page

_WIDTH = 100


@dataclass(frozen=True)
class Summary:
    """What a reader is told. `warnings` bear on trust in the result; `notes` do not."""

    title: str
    lede: str
    tables: Sequence[Table]
    warnings: Sequence[str] = ()
    notes: Sequence[str] = ()


class Presentable(ABC):
    """A result that has a summary and charts."""

    @abstractmethod
    def to_json(self) -> dict[str, Any]:
        """The result as plain data, with its format version and None for what is not finite."""

    @abstractmethod
    def _summary(self) -> Summary: ...

    @abstractmethod
    def _charts(self) -> Sequence[Chart | BarChart]: ...

    def write_report(self, folder: StrPath) -> Path:
        """Write the tables and plots as a self-contained ``index.html`` in `folder`."""
        page = writable_folder(folder) / "index.html"
        context = {"summary": self._summary(), "charts": self._charts()}
        return write_page(page, "sdtwin.ensemble", "analysis.html", **context)

    def __repr__(self) -> str:
        summary = self._summary()
        remarks = [*summary.notes, *(f"warning: {warning}" for warning in summary.warnings)]
        parts = [
            f"{summary.title}\n{_wrapped(summary.lede)}",
            *map(str, summary.tables),
            "\n".join(_wrapped(remark, "  ") for remark in remarks),
        ]
        return "\n\n".join(filter(None, parts))

    def _repr_html_(self) -> str:
        summary = self._summary()
        return "".join(
            [
                f"<p><b>{escape(summary.title)}</b><br>{escape(summary.lede)}</p>",
                *(f"<p><b>Warning:</b> {escape(warning)}</p>" for warning in summary.warnings),
                *(table.html() for table in summary.tables),
                *(f"<p>{escape(note)}</p>" for note in summary.notes),
            ]
        )


def _wrapped(text: str, indent: str = "") -> str:
    return textwrap.fill(
        text, _WIDTH, subsequent_indent=indent, break_on_hyphens=False, break_long_words=False
    )
