"""Which runs a verification makes. Mutation testing holds its mutants to the same plan."""
