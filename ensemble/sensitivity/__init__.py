"""Which parameters matter to a result: one at a time, Morris's screening and Sobol's indices."""
