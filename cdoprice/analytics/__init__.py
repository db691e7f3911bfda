"""What is built on prices: comparisons, risk, the loss distribution and calibration."""
