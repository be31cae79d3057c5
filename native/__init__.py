"""The native engine, and the built-in models as xarray equations."""
