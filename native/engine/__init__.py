"""The native engine. It records equations as a flat step function and knows no model."""
