"""A picture of where a failing run's twins part."""

from sdtwin.compare.report.charts import Chart, Line
from sdtwin.compare.report.verification.figures import units_label
from sdtwin.compare.report.verification.runs import ENGINE_NAMES, Cell, Runs
from sdtwin.compare.verification.outcome import RunOutcome


def parting_charts(run: RunOutcome, runs: Runs) -> list[Chart]:
    """Both twins' curves of the first variable to differ over time, and their difference."""
    differences = run.agreement.differences if run.agreement else ()
    first = next((d for d in differences if d.first_time is not None), None)
    if first is None:
        return []
    cell = Cell(runs.structure.variables[first.variable], first.cell)
    native, pysd = (runs.curve(run.scenario.name, cell, engine) for engine in ENGINE_NAMES)
    if not (native and pysd):
        return []
    both = [Line(ENGINE_NAMES["pysd"], *pysd, 1, "wide"), Line(ENGINE_NAMES["native"], *native, 0)]
    gap = [a - b for a, b in zip(native[1].tolist(), pysd[1].tolist(), strict=True)]
    labels = (runs.structure.time_units, units_label(cell.variable.units))
    return [
        Chart(f"{cell} in both twins", both, *labels),
        Chart(f"{cell}: native less PySD", [Line("difference", native[0], gap, 6)], *labels),
    ]
