"""Turn results into tables, JSON, CSV, plots and deal files. No lower layer prints anything."""
