"""World3-03, the model of Limits to Growth: The 30-Year Update, as its differences from 1974."""

from . import costs, estimates, indicators, policies, technology, timing

SECTORS = [
    *estimates.SECTORS,
    *timing.SECTORS,
    *technology.SECTORS,
    *costs.SECTORS,
    *policies.SECTORS,
    indicators.sector,
]
DROPPED = [*timing.DROPPED, *technology.DROPPED, *costs.DROPPED, *policies.DROPPED]
