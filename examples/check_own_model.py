"""Check a model of one's own, then plant a slip in it and see the equation named."""

from pathlib import Path
from tempfile import TemporaryDirectory

import sdtwin

folder = Path(__file__).parent / "epidemic"
model = folder / "epidemic.toml"

# Do the twins agree, and do they give the published numbers?
verification = sdtwin.verify(model, output="reports/epidemic")
print(verification, end="\n\n")

# Do they share a mistake, in units or in a balance?
audit = sdtwin.audit(model, checks=["units", "conservation"], rules=folder / "audit.toml")
print(audit, end="\n\n")

# One slip moves half the variables, but only its own equation is blamed.
text = (folder / "epidemic.mdl").read_text(encoding="utf-8")
with TemporaryDirectory() as scratch:
    slipped = Path(scratch, "slipped.mdl")
    slipped.write_text(text.replace("= infected /", "= 1.01 * infected /"), encoding="utf-8")
    print(sdtwin.compare_sides(model, slipped))

if not (verification.passed and audit.passed):
    raise SystemExit(1)
