"""Simulate a loan tape's loss at a horizon, and its tail by sector and by borrower."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from cdoprice.analytics.loss_by_sector import SectorTotals
from cdoprice.kernels.arrays import Floats
from cdoprice.loans.loss_draws import LossDraws, most_paths, paths_needed
from cdoprice.loans.tail import LossSample, Tail, average_contributions
from cdoprice.loans.valuation import SIMULATION
from cdoprice.resolve.deal import ResolvedDeal, resolve_any_deal
from cdoprice.results.loss import LossDistribution, TrancheOdds
from cdoprice.terms.deal import Deal

_FEWEST_TAIL_POINTS = 30
_ROUNDING = 1e-11


def resolve_for_loss(deal: Deal, threads: int) -> ResolvedDeal:
    """Return the resolved deal. The pool's loss does not depend on its method or its paydown."""
    return resolve_any_deal(deal, SIMULATION, threads)


def simulate_distribution(
    deal: Deal, resolved: ResolvedDeal, horizon: float, levels: Mapping[str, float]
) -> LossDistribution:
    """Return the distribution of a tape's loss. ``levels`` are keyed as they are in the result."""
    assert resolved.tape
    pool, factors, paydown = resolved.tape.pool, resolved.tape.factors, resolved.tape.paydown
    settings = resolved.model.settings
    paths, warnings = paths_needed(pool, settings.paths), list(resolved.warnings)
    if paths > most_paths(factors):
        paths = most_paths(factors)
        warnings.append(f"paths is cut to {paths:,}, as a loss distribution holds them in memory")
    draws = LossDraws(pool, factors, horizon, settings._replace(paths=paths))
    sample = LossSample(draws.losses, draws.weights)
    tails = {key: sample.tail(level) for key, level in levels.items()}
    (loan_losses,) = pool.expected_loan_losses(np.array([horizon]))
    worst_loss = float((pool.balance * pool.lgd) @ (loan_losses > 0))
    warnings += _thin_tail_warnings(sample, tails, worst_loss)
    spans = [contract.span for contract in resolved.contracts if contract.span]
    if spans and paydown.depends_on_path:
        rule = "pro-rata paydown" if paydown.pro_rata else "a clean-up call"
        warnings.append(
            f"the tranches are left out: with {rule} their losses depend on the whole path, and "
            "not only on the pool's loss; price gives their expected losses"
        )
        spans = []
    if paydown.clean_up:
        warnings.append(
            "the clean-up call is not applied, so the figures count the pool's losses after the "
            "call too, which no tranche bears"
        )
    sectors = SectorTotals(deal.portfolio.sector or ("",) * pool.borrowers)
    parts, errors = _contributions(draws, list(tails.values()), sectors)
    losses, probabilities, bin_width = sample.distribution()
    distribution = LossDistribution(
        deal=deal.name,
        horizon=horizon,
        warnings=tuple(warnings),
        expected_loss=float(loan_losses.sum()),
        var={key: tail.value_at_risk.value for key, tail in tails.items()},
        es={key: tail.shortfall.value for key, tail in tails.items()},
        tranches=tuple(_tranche_odds(attach, detach, sample) for attach, detach in spans),
        losses=losses,
        probabilities=probabilities,
        names=deal.portfolio.labels,
        contributions=dict(zip(levels, parts[:, : pool.borrowers], strict=True)),
        paths=sample.losses.size,
        bin_width=bin_width,
        var_errors={key: tail.value_at_risk.error for key, tail in tails.items()},
        es_errors={key: tail.shortfall.error for key, tail in tails.items()},
        contribution_errors=dict(zip(levels, errors[:, : pool.borrowers], strict=True)),
    )
    if not deal.portfolio.sector:
        return distribution
    balances, expected_losses = (
        np.bincount(pool.borrower, by_loan).astype(float) for by_loan in (pool.balance, loan_losses)
    )
    return replace(
        sectors.add_to(distribution, balances, expected_losses),
        sector_contribution_errors=dict(zip(levels, errors[:, pool.borrowers :], strict=True)),
    )


def _contributions(draws: LossDraws, tails: list[Tail], sectors: SectorTotals) -> Floats:
    """Return contributions and their errors as ``[2, tail, part]``: borrowers, and then sectors."""
    by_borrower = draws.borrower_losses(np.array([tail.weights for tail in tails]))
    batches = (np.hstack([sums, [sectors.totals(row) for row in sums]]) for sums in by_borrower)
    return average_contributions(tails, batches)


def _thin_tail_warnings(
    sample: LossSample, tails: Mapping[str, Tail], worst_loss: float
) -> list[str]:
    """Return a warning for each tail that has too few points for a sound standard error.

    Points at the value at risk say nothing of what lies beyond it, unless no loss can be worse.
    """
    counts = {
        key: sample.points_above(min(tail.value_at_risk.value, worst_loss - _ROUNDING))
        for key, tail in tails.items()
    }
    return [
        f"the tail beyond {100 * float(key):.8g}% rests on only about {count:.0f} of the "
        f"{sample.losses.size:,} paths, so its figures may be off by more than their standard "
        "errors suggest; raise paths"
        for key, count in counts.items()
        if count < _FEWEST_TAIL_POINTS
    ]


def _tranche_odds(attach: float, detach: float, sample: LossSample) -> TrancheOdds:
    """Return a tranche's chances of being hit and of being wiped out, and its expected loss."""
    hit = sample.mean(1.0 * (sample.losses > attach + _ROUNDING))
    wiped_out = sample.mean(1.0 * (sample.losses > detach - _ROUNDING))
    lost = sample.mean(((sample.losses - attach) / (detach - attach)).clip(0, 1))
    means, errors = np.array([hit, wiped_out, lost]).T.clip(0, 1).tolist()
    return TrancheOdds(attach, detach, *means, *errors)
