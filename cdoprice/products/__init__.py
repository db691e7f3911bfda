"""One file for each product, which answers for its own terms, losses and results."""
