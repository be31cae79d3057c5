import numpy as np
import xarray as xr

from sdtwin.native import Model, Sector

sector = Sector("tank")
sector.constant("rain", 2)
sector.constant("storm_time", 100)
sector.table("pipe_table", x=[0, 4, 8], y=[10, 14, 30])
sector.table("drain_table", x=[0, 10, 50], y=[0, 3, 5])


@sector.stock(start=1)
def level(inflow, outflow):
    return inflow - outflow


@sector.equation()
def inflow(time, storm_time, storm_inflow, rain):
    return xr.where(time >= storm_time, storm_inflow, rain)


@sector.equation()
def storm_inflow(rain, pipe_table, time):
    return np.minimum(rain * 10, pipe_table(time))


@sector.equation()
def outflow(drain_table, level):
    return drain_table(level)


model = Model("tank", [sector], start=0, stop=8, step=1)
