"""The built-in models as data: Vensim files, scenarios, claims and observations."""
