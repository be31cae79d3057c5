"""Dimensional analysis by Vensim's rules.

No units library is used: a model's units are arbitrary words, which Vensim never converts, and a
library would take a year for twelve months or ``a`` for a year.
"""
