"""The analyses of one deal: price, compare, risk, the loss distribution and calibration."""
