"""The files that ``cdoprice init --loans`` writes: a bank's risk transfer on a synthetic tape."""

from random import Random

_DEAL = """\
# A bank's risk transfer on a tape of loans. All the data is synthetic.
# See how the tape was read with: cdoprice show deal.yaml
name: Corporate loan risk transfer

portfolio:
  file: tape.csv
  # The chance of default in one year, or cumulative ones: {1Y: 1.1%, 3Y: 4%}.
  # A tape with a PD column needs no ratings.
  ratings:
    A: 0.06%
    BBB: 0.2%
    BB+: 0.5%
    BB: 1.1%
    BB-: 1.8%
    B: 4%
  # replenish_until: 2            # years, or a date; balances are held until then

copula:
  type: gaussian                  # or student, with dof
  correlation: 20%                # between two borrowers in one sector
  sector_correlation: sectors.csv # between the sectors' factors; or one number

# The bank keeps the first loss and the senior tranche, and sells those between.
tranches: [0, 0.5%, 3%, 7%, 100%]

maturity: 5                       # years
rate: 3%                          # flat, compounded continuously

# Repayments go to the senior tranche first, unless you choose:
# paydown: pro-rata
# sequential_trigger: 1.5%        # pro rata ends once losses are above this
# clean_up: 10%                   # all is repaid once the pool is below this
"""
_RATING_WEIGHTS = {"A": 8, "BBB": 24, "BB+": 22, "BB": 22, "BB-": 15, "B": 9}
_SECTOR_LOADINGS = {
    "Autos": 0.8,
    "Chemicals": 0.7,
    "Energy": 0.55,
    "Food": 0.5,
    "Health": 0.45,
    "Property": 0.85,
    "Retail": 0.75,
    "Transport": 0.7,
}
"""On one common factor. Their products make a matrix that is positive definite."""
_LOANS = 2000


def loan_files() -> dict[str, str]:
    """Return each file's text by its name. The seed is fixed, so the tape never changes."""
    return {"deal.yaml": _DEAL, "tape.csv": _tape(Random(2008)), "sectors.csv": _sector_matrix()}


def _tape(rng: Random) -> str:
    """Return a tape in which a borrower has one loan or several."""
    lines, borrower = list[str](), 0
    while len(lines) < _LOANS:
        borrower += 1
        (rating,) = rng.choices(list(_RATING_WEIGHTS), list(_RATING_WEIGHTS.values()))
        (sector,) = rng.choices(list(_SECTOR_LOADINGS))
        (count,) = rng.choices((1, 2, 3), (70, 22, 8))
        for _ in range(min(count, _LOANS - len(lines))):
            balance = 1000 * round(250 * 16 ** rng.random())
            lgd, years = 25 + 5 * int(7 * rng.random()), 1 + 6 * rng.random()
            repayment = "linear" if rng.random() < 0.55 else "bullet"
            lines.append(
                f"L{len(lines) + 1:04},B{borrower:04},{balance},{rating},{lgd}%,{years:.2f},"
                f"{repayment},{sector}\n"
            )
    return "Loan,Borrower,Balance,Rating,LGD,Maturity,Repayment,Sector\n" + "".join(lines)


def _sector_matrix() -> str:
    lines = [["Sector", *_SECTOR_LOADINGS]]
    for sector, loading in _SECTOR_LOADINGS.items():
        others = _SECTOR_LOADINGS.items()
        lines.append([sector, *("1" if s == sector else f"{loading * a:.2f}" for s, a in others)])
    return "".join(",".join(cells) + "\n" for cells in lines)
