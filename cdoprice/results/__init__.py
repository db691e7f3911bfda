"""The public result classes, and their JSON and DataFrames."""
