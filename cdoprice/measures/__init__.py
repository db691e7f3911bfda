"""Each sensitivity, defined once for risk and for book."""
