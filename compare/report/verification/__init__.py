"""The report of `sdtwin verify`: one ``index.html``."""

from sdtwin.compare.report.verification.writing import write_report

__all__ = ["write_report"]
