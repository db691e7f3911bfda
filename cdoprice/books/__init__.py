"""A book of trades on several markets: its value, risk, scenarios and the day's explain."""
