"""The result of ``loss_distribution``: the pool's loss at a horizon, and its tail measures."""

from collections.abc import Mapping
from dataclasses import dataclass

from cdoprice.kernels.arrays import Floats
from cdoprice.results.records import Record


@dataclass(frozen=True, eq=False, repr=False)
class TrancheOdds(Record):
    """What the pool's loss at the horizon does to one tranche.

    Attributes
    ----------
    attach, detach : float
        The tranche's points, as fractions of the pool's nominal.
    hit_probability : float
        The probability that the pool's loss exceeds ``attach``.
    wipeout_probability : float
        The probability that the pool's loss reaches ``detach``.
    expected_loss : float
        The undiscounted expected loss, as a fraction of the tranche's original notional.
    hit_probability_error, wipeout_probability_error, expected_loss_error : float or None
        For a loan tape, the standard errors of those three. They leave out events too rare for any
        path to reach.
    """

    attach: float
    detach: float
    hit_probability: float
    wipeout_probability: float
    expected_loss: float
    hit_probability_error: float | None = None
    wipeout_probability_error: float | None = None
    expected_loss_error: float | None = None


@dataclass(frozen=True, eq=False, repr=False)
class LossDistribution(Record):
    """The distribution of a pool's loss at a horizon, as ``loss_distribution`` returns it.

    Losses are positive, undiscounted fractions of the pool's nominal, and include past defaults.
    ``var``, ``es`` and ``contributions`` are keyed by the level as text, such as ``"0.99"``.

    Attributes
    ----------
    deal : str
        The deal's name.
    horizon : float
        The horizon, in years from the valuation date.
    warnings : tuple of str
        Doubts about the inputs or the accuracy.
    expected_loss : float
        The mean loss. It is exact, even for a loan tape, whose other figures are simulated.
    var : mapping of str to float
        The value at risk: the least loss whose cumulative probability reaches the level.
    es : mapping of str to float
        The expected shortfall: the mean loss over the worst ``1 - level`` of outcomes.
    tranches : tuple of TrancheOdds
        Each tranche's ``attach``, ``detach``, ``hit_probability``, ``wipeout_probability``, and
        ``expected_loss`` as a fraction of its own notional.
    losses : numpy.ndarray
        The possible losses, in ascending order.
    probabilities : numpy.ndarray
        The probability of each of ``losses``.
    names : tuple of str
        The pool's names, or a tape's borrowers.
    contributions : mapping of str to numpy.ndarray
        Each name's part of the expected shortfall, in the order of ``names``. The parts add up
        to ``es``. For a very large pool it is empty, and a warning says so.
    sectors : tuple of str or None
        The names' distinct sectors, if they have any. A name without one is in the sector ``""``.
    sector_shares, sector_expected_losses : numpy.ndarray or None
        Each sector's part of the pool's nominal, and of ``expected_loss``.
    sector_contributions : mapping of str to numpy.ndarray, or None
        Each sector's part of the expected shortfall: the sum of its names' ``contributions``.
    paths : int or None
        For a loan tape, the number of paths that were simulated.
    bin_width : float or None
        If a tape has too many losses to list, the width of their bins. Each of ``losses`` is then
        the mean of one bin, and a loss of 0 stands alone. No other figure depends on the bins.
    var_errors, es_errors : mapping of str to float, or None
        For a loan tape, the standard errors of ``var`` and ``es``.
    contribution_errors, sector_contribution_errors : mapping of str to numpy.ndarray, or None
        For a loan tape, the standard errors of the contributions. A borrower that defaults on no
        path in the tail has a contribution of 0, and an error of 0 that is too low.

    Examples
    --------
    >>> from cdoprice import Copula, Deal, Portfolio, Tranche, loss_distribution
    >>> pool = Portfolio(intensity=[0.1, 0.1], recovery=0.4)
    >>> tail = loss_distribution(Deal(pool, Copula(correlation=0), [Tranche(0, 0.3)]), 1, 0.999)
    >>> round(tail.es["0.999"], 4), tail.contributions["0.999"].round(4).tolist()
    (0.6, [0.3, 0.3])
    """

    deal: str
    horizon: float
    warnings: tuple[str, ...]
    expected_loss: float
    var: Mapping[str, float]
    es: Mapping[str, float]
    tranches: tuple[TrancheOdds, ...]
    losses: Floats
    probabilities: Floats
    names: tuple[str, ...]
    contributions: Mapping[str, Floats]
    sectors: tuple[str, ...] | None = None
    sector_shares: Floats | None = None
    sector_expected_losses: Floats | None = None
    sector_contributions: Mapping[str, Floats] | None = None
    paths: int | None = None
    bin_width: float | None = None
    var_errors: Mapping[str, float] | None = None
    es_errors: Mapping[str, float] | None = None
    contribution_errors: Mapping[str, Floats] | None = None
    sector_contribution_errors: Mapping[str, Floats] | None = None

    def rows(self) -> list[dict[str, float]]:
        """Return one row for each possible loss, with its probability."""
        pairs = zip(self.losses.tolist(), self.probabilities.tolist(), strict=True)
        return [{"loss": loss, "probability": probability} for loss, probability in pairs]
