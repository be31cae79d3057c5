"""The whole-model sensitivity analysis that the India paper could not afford."""

import sdtwin

result = sdtwin.sensitivity(
    "india-reconciled",
    vary="pscpt=90%:100%",  # no more than all couples can be protected
    vary_all=10,
    # Shares and weights must sum to one, and the rest are no assumptions about India.
    leave_out=["*share", "*weight", "age_span", "threshold_tolerance", "interpolation"],
    measure="P",
    at=[1976, 2026],
    method="sobol",
    samples=4096,
    progress=True,
)
print(result)
