"""Frozen descriptions of a deal. Each checks its own values when it is built."""
