"""Gathering what the report says, and writing it."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from sdtwin.common.files import StrPath
from sdtwin.compare.diagnosis.text import departure
from sdtwin.compare.report.charts import Chart, Pyramid
from sdtwin.compare.report.page import write_page
from sdtwin.compare.verification.outcome import ModelOutcome, Verification
from sdtwin.compare.verification.report.departures import Departure, departures
from sdtwin.compare.verification.report.evidence import KINDS, Evidence, evidence_kind, weigh
from sdtwin.compare.verification.report.explorer import explorer_data
from sdtwin.compare.verification.report.failures import Failure, failures
from sdtwin.compare.verification.report.figure_files import read_figures
from sdtwin.compare.verification.report.figures import model_figures
from sdtwin.compare.verification.report.hindsight import Observed, observed_series
from sdtwin.compare.verification.report.runs import ENGINE_NAMES, Runs


@dataclass(frozen=True)
class ModelPages:
    """All that the templates show of one model."""

    name: str
    outcome: ModelOutcome
    about: list[str]
    caveats: list[str]
    evidence: Evidence
    figures: dict[str, list[Chart | Pyramid]]
    failures: list[Failure]
    departures: list[Departure]
    observed: list[Observed]
    data: dict[str, str]

    def title_of(self, variable: str) -> str:
        """A variable's name as its author wrote it; empty if neither twin has it."""
        found = (s.variables.get(variable) for s in reversed([*self.outcome.structures.values()]))
        return next((variable.long_name for variable in found if variable), "")

    def scenario_title(self, name: str) -> str:
        return next((r.scenario.title for r in self.outcome.runs if r.scenario.name == name), "")

    def without_folders(self, message: str) -> str:
        """A message with bare file names, since the report is sent to other machines."""
        files = {v.file for s in self.outcome.structures.values() for v in s.variables.values()}
        files |= {c.file or "" for run in self.outcome.runs for c in run.scenario.changes}
        files |= {run.scenario.file or "" for run in self.outcome.runs}
        for file in sorted(files, key=len, reverse=True):
            if os.sep in file:
                message = message.replace(file, Path(file).name)
        return message


def write_report(verification: Verification, folder: StrPath) -> Path:
    """Write ``index.html`` into `folder`, and return its path."""
    everyone = {model.project.name: Runs(model) for model in verification.models}
    return write_page(
        Path(folder) / "index.html",
        "sdtwin.compare.verification.report",
        "report.html",
        verification=verification,
        evidence=weigh(verification.models),
        models=[_pages(runs, everyone) for runs in everyone.values()],
        evidence_kind=evidence_kind,
        departure=departure,
        kinds=KINDS,
        engine_names=ENGINE_NAMES,
    )


def _pages(runs: Runs, everyone: Mapping[str, Runs]) -> ModelPages:
    files = read_figures(runs.model.project.figures)
    pages = ModelPages(
        name=runs.name,
        outcome=runs.model,
        about=[file.about for file in files if file.about],
        caveats=[file.caveat for file in files if file.caveat],
        evidence=weigh([runs.model]),
        figures=model_figures(runs, files, everyone),
        failures=failures(runs),
        departures=departures(runs),
        observed=observed_series(runs),
        data=explorer_data(runs, files),
    )
    runs.forget()
    return pages
