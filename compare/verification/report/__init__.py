"""The report of `sdtwin verify`: one ``index.html``."""

from sdtwin.compare.verification.report.figure_checks import check_figures
from sdtwin.compare.verification.report.writing import write_report

__all__ = ["check_figures", "write_report"]
