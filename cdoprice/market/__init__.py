"""Quotes to a discount curve, default curves and the index basis."""
