"""The analytics of a deal on a loan tape."""
