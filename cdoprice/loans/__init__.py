"""Price tranches of a loan tape, whose balances fall with time.

L is the pool's cumulative loss and P its live balance, both as fractions of today's pool. A
default at time t loses, on each of the borrower's loans, the LGD times the balance at t.
"""
