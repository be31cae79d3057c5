"""Fitting parameters to claims and observations, with the error on data held out."""
