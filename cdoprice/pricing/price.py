"""``price``: a deal's tranches and baskets, as a result."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from time import perf_counter
from typing import Any

import numpy as np

from cdoprice import kernels
from cdoprice.engines.base import Settings
from cdoprice.model.deal import Deal
from cdoprice.model.errors import DealError, PricingError
from cdoprice.model.tranche import Tranche
from cdoprice.pricing.results import BasketResult, PriceResult, TrancheResult
from cdoprice.pricing.setup import Setup, settings_for
from cdoprice.pricing.valuation import (
    NO_PREMIUM,
    Valuation,
    standard_errors,
    value_baskets,
    value_tranches,
)

_NO_KERNELS = "the C kernels are not built, so cdoprice runs on NumPy: as accurate, but slower"


def price(
    deal: Deal,
    method: str | None = None,
    *,
    check: bool = False,
    threads: int = 1,
    progress: Callable[[int, int], None] | None = None,
) -> PriceResult:
    """Price a deal by its own method, or by ``method``.

    ``check`` adds the numerical error and the method's error. ``threads`` never changes the
    result. Monte Carlo calls ``progress(done, total)`` as it goes.
    """
    began = perf_counter()
    with checked(deal).located():
        settings = settings_for(deal, method, threads)
        if progress:
            settings = settings._replace(progress=progress)
        setup = prepared(deal)
        result = priced(setup, settings, began)
        if check:
            from cdoprice.pricing.check import with_errors

            return with_errors(result, setup, settings)
        return result


def checked(deal: Deal) -> Deal:
    if not isinstance(deal, Deal):
        raise DealError(f"expected a Deal, not a {type(deal).__name__}; load_deal makes one")
    return deal


def standing_notes(deal: Deal) -> list[str]:
    """The warnings that go with any result on this deal."""
    return [*deal.warnings] if kernels.BUILT else [_NO_KERNELS, *deal.warnings]


def prepared(deal: Deal) -> Setup:
    """The deal's setup, with an index's base correlations mapped to its own pool."""
    if "index" not in deal.copula.parameters:
        return Setup(deal)
    from cdoprice.pricing.mapping import mapped_curve

    setup = Setup(replace(deal, copula=mapped_curve(deal)))
    setup.derived_copula = setup.deal.copula
    return setup


def priced(
    setup: Setup, settings: Settings, began: float, tranches: Valuation | None = None
) -> PriceResult:
    """The result, from a valuation of the tranches if there already is one."""
    deal = setup.deal
    notes = standing_notes(deal)
    layers: list[TrancheResult] = []
    baskets: list[BasketResult] = []
    if deal.tranches:
        found = tranches or value_tranches(setup, settings)
        sizes = [setup.total * (detach - attach) for attach, detach in setup.spans]
        fields = _fields(setup, settings, found, sizes, deal.tranches)
        layers = [
            TrancheResult.of(known, attach=attach, detach=detach)
            for (attach, detach), known in zip(setup.spans, fields, strict=True)
        ]
        notes += found.notes
    if deal.baskets:
        found = value_baskets(setup, settings)
        size = setup.total / int(np.count_nonzero(deal.portfolio.nominal))
        fields = _fields(setup, settings, found, [size] * len(deal.baskets), ())
        baskets = [BasketResult(rank=r, **f) for r, f in zip(deal.baskets, fields, strict=True)]
        notes += found.notes
    contracts: list[TrancheResult | BasketResult] = [*layers, *baskets]
    for contract in contracts:
        if contract.premium_leg < NO_PREMIUM < contract.default_leg:
            raise PricingError(
                f"{contract.label} is lost before it pays any premium, so it has no break-even; "
                "check the intensities, or use standard legs with more steps_per_period"
            )
        if contract.standard_error_bp and contract.expected_loss * settings.paths < 1:
            notes.append(f"few paths reach {contract.label}, so its standard error is rough")
    return PriceResult(
        deal=deal.name,
        method=settings.method,
        backend=kernels.BACKEND,
        seconds=perf_counter() - began,
        warnings=tuple(dict.fromkeys(notes)),
        tranches=tuple(layers),
        baskets=tuple(baskets),
        copula=setup.derived_copula,
    )


def _fields(
    setup: Setup, settings: Settings, found: Valuation, sizes: list[float], terms: Sequence[Tranche]
) -> Iterator[dict[str, Any]]:
    flows, deal = found.flows, setup.deal
    errors = standard_errors(setup, settings, found)
    losses = (flows.lost[-1] + flows.past_loss).tolist()
    starts = [flows.start] * len(sizes) if isinstance(flows.start, float) else flows.start.tolist()
    for at, (default, premium) in enumerate(
        zip(found.default.tolist(), found.premium.tolist(), strict=True)
    ):
        start = starts[at]
        if start < 1e-12:
            start = default = premium = 0.0
        spread = default / premium if premium > NO_PREMIUM else 0.0
        known = {
            "default_leg": default,
            "premium_leg": premium,
            "default_leg_amount": default * sizes[at],
            "premium_leg_amount": premium * sizes[at],
            "break_even_bp": 1e4 * spread,
            "expected_loss": max(min(losses[at], 1.0) if terms else losses[at], 0.0),
        }
        if terms and (running_bp := terms[at].running_bp) is not None:
            spread, upfront = running_bp / 1e4, terms[at].upfront
            fair = default - spread * premium
            known.update(
                running_bp=running_bp, upfront=upfront, fair_upfront=fair, value=fair - upfront
            )
        if terms and (notional := terms[at].notional) is not None:
            known["notional"] = notional
            if "value" in known:
                known["value_amount"] = known["value"] * notional
        if deal.portfolio.defaulted:
            known["outstanding"] = start
        if deal.valuation_date:
            known["accrued"] = spread * start * setup.schedule.accrued * (deal.legs != "continuous")
        if errors is not None:
            known["standard_error_bp"] = 1e4 * float(errors[at])
        yield known


def with_fields(result: PriceResult, **columns: Sequence[Any]) -> PriceResult:
    """The result with more fields, each given as one value a contract, tranches first."""
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    count = len(result.tranches)
    return replace(
        result,
        tranches=tuple(replace(t, **row) for t, row in zip(result.tranches, rows, strict=False)),
        baskets=tuple(
            replace(b, **row) for b, row in zip(result.baskets, rows[count:], strict=True)
        ),
    )
