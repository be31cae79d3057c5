"""Naming the equation that makes two runs differ.

In a feedback model one wrong equation moves everything. So each equation is fed the other side's
values of its inputs: only one that really differs then fails to give the other side's result.
"""

from sdtwin.compare.diagnosis.findings import Consequence, Culprit, Diagnosis, Equation
from sdtwin.compare.diagnosis.text import render
from sdtwin.compare.diagnosis.tracing import diagnose

__all__ = ["Consequence", "Culprit", "Diagnosis", "Equation", "diagnose", "render"]
