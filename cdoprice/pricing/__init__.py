"""Value contracts: work out their expected losses through time, and from those their legs."""
