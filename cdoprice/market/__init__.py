"""Schedules, discount and credit curves, leg values, and the CDS bootstrap."""
