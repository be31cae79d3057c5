"""Fit World3 to the UN's figures until 1990, and see how it does on 2000 to 2020."""

import sdtwin

fit = sdtwin.calibrate(
    "world3",
    vary={"len": (24, 40), "dcfsn": (2.5, 5), "mtfn": (6, 14)},
    observations="world-un",
    hold_out_from=2000,
    progress=True,
)
print(fit)

for name, overrides in (("as published", {}), ("fitted", fit.overrides)):
    population = sdtwin.run("world3", overrides=overrides).total_population
    print(f"{name}: peaks at {population.max() / 1e9:.2f} billion in {population.idxmax():.0f}")
