"""Leg values for a deal's tranches or baskets, to the deal's tolerance."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from cdoprice.engines import method_class
from cdoprice.engines.base import Problem, Settings
from cdoprice.kernels.arrays import Floats
from cdoprice.model.errors import PricingError
from cdoprice.model.exposures import Exposures
from cdoprice.pricing.layers import Erosion, erosion, loss_side, recovery_side
from cdoprice.pricing.setup import Setup

NO_PREMIUM = 1e-9
_FINEST_ERROR = 1e-12


class Flows(NamedTuple):
    """Inputs to the legs, ``[date, contract]``, and today's notional and past loss by contract.

    ``noise`` holds a sampling method's batch deviations of ``lost`` and ``gone``.
    """

    lost: Floats
    gone: Floats
    start: Floats | float = 1.0
    past_loss: Floats | float = 0.0
    miss: float = 0.0
    notes: Sequence[str] = ()
    noise: tuple[Floats, Floats] | None = None
    sides: tuple[Erosion, ...] = ()


class Valuation(NamedTuple):
    """Arrays are by contract."""

    flows: Flows
    default: Floats
    premium: Floats
    notes: Sequence[str]

    @property
    def break_even(self) -> Floats:
        """0 for a contract that pays no premium."""
        return self.default / np.where(self.premium > NO_PREMIUM, self.premium, np.inf)

    def value(self, running: Floats) -> Floats:
        """To the protection buyer, before any upfront."""
        return self.default - running * self.premium


def value_tranches(setup: Setup, settings: Settings, by_name: bool = False) -> Valuation:
    return _to_tolerance(
        setup, settings, lambda how, error: tranche_flows(setup, how, error, by_name)
    )


def value_baskets(setup: Setup, settings: Settings) -> Valuation:
    return _to_tolerance(setup, settings, lambda how, error: basket_flows(setup, how, error))


def loss_error(setup: Setup, settings: Settings) -> float:
    """The error allowed in a tranche's expected loss, if its spread is of an ordinary size."""
    return max(settings.tolerance_bp * 1e-4 * min(abs(setup.legs.annuity), 5) / 8, _FINEST_ERROR)


def _to_tolerance(
    setup: Setup, settings: Settings, flows_at: Callable[[Settings, float], Flows]
) -> Valuation:
    """A short premium leg magnifies errors in the break-even, and calls for a second pass.

    Any one date can then decide the price, so that pass checks them all.
    """
    legs, tolerance = setup.legs, settings.tolerance_bp * 1e-4
    error = loss_error(setup, settings)
    reach = max(1.0, legs.annuity / legs.times.item(-1))
    for second in (False, True):
        flows = flows_at(settings._replace(thorough=True) if second else settings, error)
        default, premium = legs.values(flows.lost, flows.gone, flows.start)
        # The break-even's error for each unit of error in the expected losses.
        pairs = zip(default.tolist(), premium.tolist(), strict=True)
        worst = max(
            [(reach + abs(d) * legs.annuity / p) / p for d, p in pairs if p > NO_PREMIUM] or [0]
        )
        if second or error * worst <= tolerance or flows.noise is not None:
            break
        error = max(tolerance / worst / 2, _FINEST_ERROR)
    notes = list(flows.notes)
    if flows.noise is None and (reached := max(error, flows.miss) * worst) > 1.01 * tolerance:
        notes.append(
            f"tolerance_bp {settings.tolerance_bp:g} was out of reach: the numerical error in a "
            f"break-even may be as much as {1e4 * reached:.2g} bp"
        )
    return Valuation(flows, default, premium, notes)


def tranche_flows(setup: Setup, settings: Settings, error: float, by_name: bool = False) -> Flows:
    below = loss_side(setup)
    sides = [erosion(setup, below, settings, error, by_name)]
    start = 1 - below.past
    lost = gone = sides[0].values
    if setup.deal.amortises:
        above = recovery_side(setup)
        sides.append(erosion(setup, above, settings, error, by_name))
        start, gone = start - above.past, lost + sides[1].values
    # A closed form can stray outside what is possible. A base correlation's excursion is the
    # market's convention, and stays so that the tranches still add up.
    if setup.copula.consistent:
        same = gone is lost
        lost = np.minimum(np.maximum(lost, 0.0), start)
        gone = lost if same else np.minimum(np.maximum(gone, 0.0), start)
    noise = None
    if noisy := [side.batches for side in sides if side.batches is not None]:
        noise = (0 * noisy[0] if sides[0].batches is None else noisy[0]), np.sum(noisy, axis=0)
    miss = sum(found.miss for side in sides for _, found in side.parts)
    notes = [note for side in sides for note in side.notes]
    return Flows(lost, gone, start, below.past, miss, notes, noise, tuple(sides))


def basket_flows(setup: Setup, settings: Settings, error: float) -> Flows:
    """A basket's notional is the mean nominal. Past defaults count towards each rank."""
    pool, portfolio = setup.pool, setup.deal.portfolio
    names = np.flatnonzero(pool.nominal > 0)
    members = int(np.count_nonzero(portfolio.nominal))
    ranks = np.array(setup.deal.baskets, float) - (members - len(names))
    live = (ranks >= 1) & (ranks <= len(names))
    lost, gone = np.zeros((2, len(setup.default), len(ranks)))
    if not live.any():
        return Flows(lost, gone, 1.0 * (ranks >= 1))
    payouts = Exposures(pool.nominal * members, pool.share, pool.laws).take(names)
    default = setup.default.take(names, axis=1)
    problem = Problem(
        setup.copula, default, names, payouts, ranks[live], np.empty(0), error, settings
    )
    found = method_class(settings.method).nth_defaults(
        problem, setup.legs.times, lambda times: setup.hazards.integrated(times).take(names, axis=1)
    )
    gone[:, live], lost[:, live] = np.hsplit(found.values, 2)
    if setup.deal.legs == "continuous" and lost.max() >= 1:
        raise PricingError("continuous legs need a basket to pay less than its notional")
    noise = None
    if found.batches is not None:
        spread = np.zeros((2, len(found.batches), *lost.shape))
        spread[1][..., live], spread[0][..., live] = np.dsplit(found.batches - found.values, 2)
        noise = spread[0], spread[1]
    return Flows(lost, gone, 1.0 * (ranks >= 1), 0.0, found.miss, found.notes, noise)


def leg_changes(setup: Setup, flows: Flows, lost: Floats, gone: Floats, running: Floats) -> Floats:
    """The first-order change in each value, for changes ``[date, contract, case]``."""
    slopes = setup.legs.slopes(flows.lost, flows.gone, flows.start)
    default = slopes[0].T[:, None] @ lost.transpose(1, 0, 2)
    premium = slopes[1].T[:, None] @ gone.transpose(1, 0, 2)
    return np.asarray(default[:, 0] - running[:, None] * premium[:, 0])


def standard_errors(setup: Setup, settings: Settings, found: Valuation) -> Floats | None:
    """Of the break-evens. A contract that few paths reach still gets the effect of one path."""
    if found.flows.noise is None:
        return None
    lost, gone = (noise.transpose(1, 2, 0) for noise in found.flows.noise)
    changes = leg_changes(setup, found.flows, lost, gone, found.break_even)
    error = changes.std(axis=1, ddof=1) / np.sqrt(changes.shape[1])
    floor = np.ones(len(error))
    if found.flows.sides:
        steep = [np.abs(p.payoffs).max(axis=1) for side in found.flows.sides for p, _ in side.parts]
        floor = np.minimum(np.max(steep, axis=0) * setup.pool.largest, 1)
    return np.asarray(
        np.maximum(error, floor / settings.paths) / np.maximum(found.premium, NO_PREMIUM)
    )
