"""Tranches, baskets and CDS: their terms, schedules and legs."""
