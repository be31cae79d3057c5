"""One way to read any results file: netCDF, .csv, .tab, .dat or .xlsx."""

from pathlib import Path

import numpy as np
import xarray as xr

from sdtwin.common.errors import InputError
from sdtwin.common.files import StrPath, first_bytes
from sdtwin.compare.results.cells import table_text
from sdtwin.compare.results.columns import Column, Results
from sdtwin.compare.results.dat import is_dat, read_dat
from sdtwin.compare.results.layouts import read_table
from sdtwin.compare.results.netcdf import SIGNATURES, read_netcdf
from sdtwin.compare.results.precision import Precision
from sdtwin.compare.results.sheets import read_sheet

MAX_COLUMNS = 1_000_000

_NETCDF = (".nc", ".nc4")
_VENSIM_BINARY = (".vdf", ".vdfx")
_SUFFIXES = (*_NETCDF, *_VENSIM_BINARY, ".csv", ".tab", ".tsv", ".txt", ".dat", ".xlsx", ".xls")


def is_results_file(path: StrPath) -> bool:
    """Whether the name is that of a results file rather than of a model."""
    return Path(path).suffix.lower() in _SUFFIXES


def read_results(
    path: StrPath, *, encoding: str | None = None, decimal: str | None = None
) -> Results:
    """Read results that sdtwin, PySD, Vensim or a spreadsheet wrote.

    `encoding` and `decimal` (``"."`` or ``","``) are told from the content unless given.
    """
    suffix = Path(path).suffix.lower()
    if suffix in _NETCDF or first_bytes(path).startswith(SIGNATURES):
        return results_of(read_netcdf(path), path)
    if suffix in _VENSIM_BINARY:
        raise InputError("is in Vensim's binary format; export the dataset as .tab or .csv", path)
    if suffix == ".dat" and is_dat(text := table_text(path, encoding)):
        return read_dat(text, path, decimal)
    return read_table(read_sheet(path, encoding=encoding, decimal=decimal))


def results_of(run: xr.Dataset, path: StrPath | None = None) -> Results:
    """The columns of a Dataset, ours or PySD's."""
    time = next((dim for dim in run.dims if str(dim).lower() == "time"), None)
    if time is None or time not in run.coords or run[time].dtype.kind not in "fiu":
        raise InputError("has no dimension called time, with numbers as its coordinate", path)
    times = run[time].values.astype(float)
    if not (times.size and np.isfinite(times).all() and (np.diff(times) > 0).all()):
        raise InputError("needs finite times that rise", path)
    labels = {dim: run[dim].values.astype(str).tolist() for dim in run.indexes if dim != time}
    columns: list[Column] = []
    notes, single, start = [], False, times[:1]
    for key in run.data_vars:
        variable = run.variables[key]
        name = str(variable.attrs.get("Real Name", key))
        dims = [dim for dim in variable.dims if dim != time]
        if variable.dtype.kind not in "fiub":
            notes.append(f"skipped {name}, which has no numbers")
            continue
        if unlabelled := [str(dim) for dim in dims if dim not in labels]:
            raise InputError(f"{name} has no labels along {', '.join(unlabelled)}", path)
        single = single or variable.dtype == np.float32
        constant = time not in variable.dims
        values = variable.values.astype(float, copy=False)
        values = (
            values[..., None] if constant else np.moveaxis(values, variable.dims.index(time), -1)
        )
        if len(columns) + values[..., 0].size > MAX_COLUMNS:
            raise InputError(f"has more than {MAX_COLUMNS:,} series; save fewer variables", path)
        for cell in np.ndindex(values.shape[:-1]):
            at = tuple(labels[dim][i] for dim, i in zip(dims, cell, strict=True))
            columns.append(Column(name, at, start if constant else times, values[cell], constant))
    if not columns:
        raise InputError("holds no values", path)
    ours = "sdtwin_format" in run.attrs
    origin = {str(key): str(value) for key, value in run.attrs.items() if ours}
    file = None if path is None else Path(path)
    return Results(file, "netCDF", tuple(columns), Precision(single=single), origin, tuple(notes))
