"""India's policies against what happened: a table of errors, and india-policies.html."""

from importlib.resources import files
from io import StringIO

import pandas as pd
import plotly.express as px

import sdtwin

MODEL = "india-reconciled"
POLICIES = ["run1", "run1-marriage", "run1-equal-income", "run2", "run3", "run4", "run5"]


def observed(name: str) -> pd.Series:
    """Population in millions, from a file of observations that comes with sdtwin."""
    text = (files("sdtwin.models") / "observations" / f"{name}.csv").read_text(encoding="utf-8")
    table = text[text.index("\nyear,") :]  # the rows above give the title and the credit
    return pd.read_csv(StringIO(table), index_col="year")["P"].dropna() / 1e6


runs = {name: sdtwin.run(MODEL, scenario=name)["population"] for name in POLICIES}
millions = pd.DataFrame({name: run.to_pandas() for name, run in runs.items()}) / 1e6
census, un = observed("india-census"), observed("india-un")

later = census.loc[1981:]  # the policies part in 1975
errors = millions.loc[later.index].div(later, axis=0) - 1
print("Population against the census")
print(errors.rename(index=int).T.to_string(float_format="{:+.0%}".format))
print("Closest:", errors.abs().mean().idxmin())

figure = px.line(
    millions,
    title="India's population: the policies of the 1983 paper, and what happened",
    labels={"time": "year", "value": "million people", "variable": ""},
    line_dash="variable",
    color_discrete_sequence=px.colors.qualitative.Safe,
    template="simple_white",
)
for name, points, symbol in (("Census", census, "circle"), ("UN (2026 projected)", un, "x-thin")):
    marker = {"symbol": symbol, "size": 9, "color": "black", "line_width": 1.5}
    figure.add_scatter(x=points.index, y=points, name=name, mode="markers", marker=marker)
figure.write_html("india-policies.html")
print("Plot: india-policies.html")
