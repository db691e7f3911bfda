"""Quadrature, interpolation, roots and tabulated laws. Nothing here knows of finance."""
