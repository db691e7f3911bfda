"""Results -> tables, JSON, CSV, plots and deal files. Printing starts here."""
