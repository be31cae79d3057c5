"""Self-contained HTML pages: a base template, charts as data, and one way to write a page.

The kit knows nothing of what the pages say.
"""

from sdtwin.compare.report.charts import Band, BarChart, Bars, Chart, Curve, Line, Points, Pyramid
from sdtwin.compare.report.page import write_page
from sdtwin.compare.report.tables import Table

__all__ = [
    "Band",
    "BarChart",
    "Bars",
    "Chart",
    "Curve",
    "Line",
    "Points",
    "Pyramid",
    "Table",
    "write_page",
]
