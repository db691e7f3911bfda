"""Turn a Deal into a market, a model and contracts. No computation below this reads a Deal."""
