"""Deal -> expected tranche losses -> legs -> result."""
