"""The PySD runner and every check: twins, claims, diagnosis, regression, audit, report."""
