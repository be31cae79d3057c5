"""`sdtwin compare`: any two sides, each a model or a results file."""
