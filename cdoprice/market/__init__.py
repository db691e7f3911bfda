"""Build the discount curve, the default curves and the index basis from quotes, and shift them."""
