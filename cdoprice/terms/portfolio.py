"""The pool of reference names."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np

from cdoprice import limits
from cdoprice.errors import DealError, near_miss
from cdoprice.kernels.arrays import Floats
from cdoprice.notices import counted
from cdoprice.terms.dates import Maturity, checked_maturity
from cdoprice.terms.defaults import checked_default, later_than
from cdoprice.terms.exposures import PoolExposures
from cdoprice.terms.frames import are_tenors, check_aligned, is_frame, unlabelled
from cdoprice.terms.index_quotes import IndexQuotes
from cdoprice.terms.labels import first_spellings
from cdoprice.terms.loans import NOT_FOR_TAPES, Loans
from cdoprice.terms.ranges import AMOUNT, CREDIT, FRACTION, SPREAD_BP, TENOR_YEARS, Range
from cdoprice.terms.recovery import Recovery

COMPANIES = Range(1, limits.NAMES, whole=True)
PerName = float | Sequence[Any] | Mapping[Any, Any] | np.ndarray


@dataclass(frozen=True, init=False, eq=False)
class Portfolio:
    """The pool of reference names.

    A value by name is one number for all, or a sequence with one for each name. Give one of
    ``intensity``, ``spread_bp``, ``conventional_spread_bp`` and ``upfront``. It may also be a term
    structure: a mapping from tenors to values by name, or ``[name, tenor]`` with ``tenors``. A CDS
    quote of NaN marks a tenor that the name lacks.

    Parameters
    ----------
    companies : int, optional
        The number of names. By default it is the length of the sequences.
    intensity : by name, optional
        Defaults a year. If no credit is given, it is 0.01.
    nominal : by name, optional
        Amounts in any one currency. By default they are equal, and add up to 1.
    recovery : by name
        Fractions of the nominal, or `Recovery` laws.
    spread_bp : by name, optional
        CDS par spreads, in basis points a year.
    tenors : sequence, optional
        The years, tenors or dates of the credit's columns.
    names : sequence of str, optional
        Labels, which are "1", "2" and so on by default.
    index_spread_bp : float, optional
        A par spread for the whole pool, in basis points a year, that the names are scaled to.
    defaulted : mapping, optional
        The names that have defaulted, each with its realised recovery as a fraction. With
        ``{"recovery": 0.2, "date": day}``, the name is live in a deal valued before that day. The
        attribute holds the recoveries of the names that have defaulted by the deal's date.
    conventional_spread_bp : by name, optional
        Quoted spreads of standard CDS, in basis points a year.
    upfront : by name, optional
        Fractions of notional, positive when the protection buyer pays.
    coupon_bp : by name, optional
        The coupon, in basis points a year, that conventional spreads and upfronts need.
    index_quotes : IndexQuotes or mapping, optional
        Quotes of the index that the names are scaled to.
    recovery_model : mapping or str, optional
        Recoveries that fall with the common factor, such as ``{"type": "markdown", "floor": 0}``.
    later_defaults : mapping, optional
        The dated defaults that come after the deal's ``valuation_date``. `Deal` fills it in.
    sector : by name, optional
        Each name's sector, for a copula with a ``sector_correlation`` and for results by sector.
        Case and spaces do not matter, and an empty label marks a name that has none.
    loans : optional
        The loans of a tape, whose borrowers are the names. `load_deal` fills them in, from a file
        or from a DataFrame given as ``portfolio.file``.
    """

    companies: int
    intensity: Floats | None
    nominal: Floats
    recovery: Floats | tuple[float | Recovery, ...]
    spread_bp: Floats | None
    tenors: np.ndarray | None
    names: tuple[str, ...] | None
    index_spread_bp: float | None
    defaulted: Mapping[str, float]
    conventional_spread_bp: Floats | None
    upfront: Floats | None
    coupon_bp: Floats | None
    index_quotes: IndexQuotes | None
    recovery_model: Mapping[str, Any] | None
    later_defaults: Mapping[str, float]
    sector: tuple[str, ...] | None
    loans: Loans | None

    def __init__(
        self,
        companies: int | None = None,
        intensity: PerName | None = None,
        nominal: PerName | None = None,
        recovery: PerName | Recovery = 0.4,
        spread_bp: PerName | None = None,
        tenors: PerName | None = None,
        names: Sequence[str] | None = None,
        index_spread_bp: float | None = None,
        defaulted: Mapping[str, float | Mapping[str, Any]] | None = None,
        conventional_spread_bp: PerName | None = None,
        upfront: PerName | None = None,
        coupon_bp: PerName | None = None,
        index_quotes: IndexQuotes | Mapping[str, Any] | None = None,
        recovery_model: Mapping[str, Any] | str | None = None,
        later_defaults: Mapping[str, float] | None = None,
        sector: Sequence[str] | None = None,
        loans: Loans | None = None,
    ) -> None:
        kinds = zip(CREDIT, (intensity, spread_bp, conventional_spread_bp, upfront), strict=True)
        kind, quotes = _one_kind({kind: value for kind, value in kinds if value is not None})
        check_aligned(
            {
                "names": names,
                kind: quotes,
                "nominal": nominal,
                "recovery": recovery,
                "coupon_bp": coupon_bp,
                "sector": sector,
            }
        )
        if tenors is None or (
            is_frame(quotes) and are_tenors(list(getattr(quotes, "columns", ())))
        ):
            tenors, quotes = _with_own_tenors(quotes)
        gaps = kind != "intensity" and tenors is not None
        credit = CREDIT[kind].many(quotes, f"portfolio.{kind}", gaps)
        coupons = _coupons(coupon_bp, kind)
        if tenors is not None:
            tenors, credit = _by_tenor(tenors, credit, f"portfolio.{kind}")
        means, laws = _recoveries(recovery)
        amounts = AMOUNT.many(1.0 if nominal is None else nominal, "portfolio.nominal")
        shapes = {
            "names": () if names is None else (len(names),),
            kind: credit.shape if tenors is None else credit.shape[:-1],
            "nominal": amounts.shape,
            "recovery": means.shape,
            "coupon_bp": () if coupons is None else coupons.shape,
            "sector": () if sector is None or isinstance(sector, str) else (len(sector),),
        }
        count = _count(companies, shapes)
        if not amounts.any():
            raise DealError("every nominal is 0", "portfolio.nominal")
        if index_spread_bp is not None:
            index_spread_bp = SPREAD_BP.one(index_spread_bp, "portfolio.index_spread_bp")
            if index_quotes is not None:
                cause = "give index_quotes or index_spread_bp, not both"
                raise DealError(cause, "portfolio.index_spread_bp")
        vars(self).update(
            dict.fromkeys(CREDIT),
            companies=count,
            coupon_bp=None if coupons is None else _filled(coupons, (count,)),
            index_quotes=_index_quotes(index_quotes),
            recovery_model=_recovery_model(recovery_model),
            nominal=_filled(amounts / count if nominal is None else amounts, (count,)),
            recovery=laws * (count // len(laws)) if laws else _filled(means, (count,)),
            tenors=tenors,
            names=None if names is None else tuple(str(name) for name in names),
            index_spread_bp=index_spread_bp,
            sector=None if sector is None else _sectors(sector, count),
            loans=loans,
        )
        vars(self)[kind] = _filled(credit, (count,) if tenors is None else (count, len(tenors)))
        vars(self)["defaulted"] = self._realised({} if defaulted is None else defaulted)
        later = self._realised(later_defaults or {})
        vars(self)["later_defaults"] = {n: r for n, r in later.items() if n not in self.defaulted}
        if loans is not None:
            self._check_tape(loans)

    @property
    def credit(self) -> tuple[str, Floats]:
        """The key that gives the names' credit, and its values."""
        return next((k, values) for k in CREDIT if (values := getattr(self, k)) is not None)

    @property
    def maturities(self) -> tuple[Maturity, ...]:
        """The ``tenors``, as Python's own numbers and dates."""
        return () if self.tenors is None else tuple(self.tenors.tolist())

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """The ``names``, or the numbers from 1 as text."""
        return self.names or tuple(str(number + 1) for number in range(self.companies))

    @cached_property
    def mean_recovery(self) -> Floats:
        """Each name's mean recovery, as a fraction."""
        return _recoveries(self.recovery)[0] if isinstance(self.recovery, tuple) else self.recovery

    @cached_property
    def total(self) -> float:
        """The sum of the nominals."""
        return float(self.nominal.sum())

    @cached_property
    def exposures(self) -> PoolExposures:
        """Each name's loss on default as a fraction of the pool, before any past default."""
        recoveries = self.recovery if isinstance(self.recovery, tuple) else ()
        laws = [law.complement() if isinstance(law, Recovery) else None for law in recoveries]
        return PoolExposures(self.nominal / self.total, 1 - self.mean_recovery, laws)

    @cached_property
    def repetitive(self) -> bool:
        """Whether the distinct quotes at the longest tenor number at most half of the names."""
        longest = self.credit[1].reshape(self.companies, -1)[:, -1]
        return 2 * len(set(longest.tolist())) <= self.companies + 1

    def _check_tape(self, loans: Loans) -> None:
        """Refuse what the pricing of a tape would not read, since it goes by the loans."""
        refused = {key: why for key, why in NOT_FOR_TAPES.items() if getattr(self, key)}
        if self.later_defaults:
            refused["defaulted"] = NOT_FOR_TAPES["defaulted"]
        if self.intensity is None:
            refused[self.credit[0]] = "its borrowers have PDs, and no CDS quotes"
        for key, by_loans in zip(("nominal", "recovery"), loans.by_borrower(), strict=True):
            stated = getattr(self, key)
            is_comparable = not isinstance(stated, tuple) and len(stated) == len(by_loans)
            if not (is_comparable and np.allclose(stated, by_loans, rtol=1e-9, atol=1e-12)):
                refused[key] = "its loans give this, so change the tape and load it again"
        for key, why in refused.items():
            raise DealError(f"does not go with a loan tape: {why}", f"portfolio.{key}")

    def _on_date(self, day: date | None) -> "Portfolio":
        """Return the pool in which just the defaults up to this day have happened."""
        defaults = {**self.defaulted, **self.later_defaults}
        later = later_than(day, defaults)
        if later.keys() == self.later_defaults.keys():
            return self
        pool = copy(self)
        happened = {name: recovery for name, recovery in defaults.items() if name not in later}
        vars(pool).update(defaulted=happened, later_defaults=later)
        return pool

    def _realised(self, defaulted: Mapping[str, Any]) -> dict[str, float]:
        """Return the realised recoveries, by the pool's own spelling of each defaulted name."""
        key, realised = "portfolio.defaulted", {}
        for name, recovery in defaulted.items():
            folded = str(name).strip().casefold()
            matches = [label for label in self.labels if label.casefold() == folded]
            if not matches:
                hint = near_miss(str(name), self.labels) if self.names else ""
                if not hint:
                    hint = f"its names run from {self.labels[0]} to {self.labels[-1]}"
                cause = f"the pool has no company '{name}' (a defaulted one keeps its row); {hint}"
                raise DealError(cause, key)
            if len(matches) > 1 or matches[0] in realised:
                raise DealError(f"'{name}' appears more than once", key)
            if not self.nominal[self.labels.index(matches[0])]:
                cause = f"{matches[0]} has a nominal of 0, so its default would lose nothing; "
                raise DealError(cause + "give it the weight that it had before the default", key)
            realised[matches[0]] = checked_default(recovery)
        return realised


def _one_kind(quotes_by_kind: dict[str, PerName]) -> tuple[str, PerName]:
    """Return the one key that gives the credit, and its values."""
    if len(quotes_by_kind) > 1:
        first, second, *_ = quotes_by_kind
        raise DealError(f"give {first} or {second}, not both", f"portfolio.{second}")
    return quotes_by_kind.popitem() if quotes_by_kind else ("intensity", 0.01)


def _sectors(sector: Sequence[Any], count: int) -> tuple[str, ...]:
    """Return each name's sector, with one spelling for each. None and NaN become empty."""
    entries = [sector] * count if isinstance(sector, str) else sector
    labels = [str(entry).strip() for entry in entries]
    spelling = first_spellings(labels) | dict.fromkeys(("None", "nan", "<NA>"), "")
    return tuple(map(spelling.__getitem__, labels))


def _coupons(coupon_bp: PerName | None, kind: str) -> Floats | None:
    """Return the checked coupons, if this kind of quote needs them."""
    needed = kind in ("conventional_spread_bp", "upfront")
    if needed and coupon_bp is None:
        raise DealError("needs coupon_bp, the coupon that it is quoted with", f"portfolio.{kind}")
    if coupon_bp is not None and not needed:
        cause = f"goes with conventional_spread_bp or upfront, and not with {kind}"
        raise DealError(cause, "portfolio.coupon_bp")
    return None if coupon_bp is None else SPREAD_BP.many(coupon_bp, "portfolio.coupon_bp")


def _index_quotes(quotes: Any) -> IndexQuotes | None:
    """Return the index's quotes as an ``IndexQuotes``, or None if there are none."""
    if quotes is None or isinstance(quotes, IndexQuotes):
        return quotes
    try:
        return IndexQuotes(**quotes)
    except TypeError:
        cause = "expected coupon_bp, and spread_bp, price or upfront by tenor"
        raise DealError(cause, "portfolio.index_quotes") from None


def _recovery_model(model: Any) -> dict[str, Any] | None:
    """Return the model as a mapping. The package ``recoveries`` checks its parameters."""
    if model is None or isinstance(model, str):
        return None if model is None else {"type": model}
    if not isinstance(model, Mapping) or "type" not in model:
        cause = "expected a type, as in {type: markdown, floor: 0}"
        raise DealError(cause, "portfolio.recovery_model")
    return dict(model)


def _filled(values: Floats, shape: tuple[int, ...]) -> Floats:
    """Return the values broadcast to a read-only array of this shape."""
    array = np.full(shape, values)
    array.flags.writeable = False
    return array


def _count(companies: int | None, shapes: dict[str, tuple[int, ...]]) -> int:
    """Return the number of names, on which ``companies`` and every sequence must agree."""
    count, source = None, "companies is"
    if companies is not None:
        count = int(COMPANIES.one(companies, "portfolio.companies"))
    for key, shape in shapes.items():
        if len(shape) > 1:
            raise DealError("has several values a name, so it needs tenors", f"portfolio.{key}")
        if shape and count is None:
            count, source = int(COMPANIES.one(shape[0], f"portfolio.{key}")), f"{key} has"
        elif shape and shape[0] != count:
            raise DealError(
                f"has {counted(shape[0], 'value')}, but {source} {count}", f"portfolio.{key}"
            )
    if count is None:
        raise DealError("give companies, or a list or file with one value a name", "portfolio")
    return count


def _with_own_tenors(quotes: Any) -> tuple[Any, Any]:
    """Return the tenors that label a mapping or a frame, and the quotes without the labels."""
    if is_frame(quotes):
        return list(quotes.columns), quotes.to_numpy()
    if not isinstance(by_tenor := unlabelled(quotes), Mapping):
        return None, quotes
    check_aligned(by_tenor)
    try:
        columns = np.broadcast_arrays(*(np.array(q, dtype=object) for q in by_tenor.values()))
        return list(by_tenor), np.stack(columns, axis=-1)
    except ValueError:
        raise DealError("every tenor needs one value, or one a name", "portfolio") from None


def _by_tenor(tenors: PerName, credit: Floats, key: str) -> tuple[Floats, Floats]:
    """Return the tenors in order, years before dates, and the quotes sorted to match."""
    labels = np.atleast_1d(np.array(unlabelled(tenors), dtype=object)).tolist()
    ends = [checked_maturity(tenor, "portfolio.tenors", TENOR_YEARS) for tenor in labels]
    years = np.array(ends)
    limits.within(len(years), limits.TENORS, "tenors", "portfolio.tenors")
    if not len(years) or len(set(years)) < len(years):
        raise DealError("expected a list of different tenors", "portfolio.tenors")
    if credit.ndim == 0:
        credit = np.full(len(years), credit)
    elif credit.ndim == 1 and len(years) == 1 and len(credit) > 1:
        credit = credit[:, None]
    if credit.shape[-1] != len(years):
        raise DealError(f"has {credit.shape[-1]} columns, but there are {len(years)} tenors", key)
    order = sorted(range(len(ends)), key=lambda at: (isinstance(ends[at], date), ends[at]))
    return years[order], credit[..., order]


def _recoveries(recovery: Any) -> tuple[Floats, tuple[float | Recovery, ...]]:
    """Return the mean recoveries, and each name's law if any recovery is random."""
    key = "portfolio.recovery"
    single = isinstance(recovery, Recovery | Mapping)
    entries = [recovery] if single else recovery
    if isinstance(entries, list | tuple):
        entries = [Recovery.of(r) if isinstance(r, Mapping) else r for r in entries]
    if not (isinstance(entries, list | tuple) and any(isinstance(r, Recovery) for r in entries)):
        return FRACTION.many(recovery, key), ()
    means = FRACTION.many([r.mean if isinstance(r, Recovery) else r for r in entries], key)
    laws = tuple(
        r if isinstance(r, Recovery) and r.sd > 1e-6 else float(mean)
        for r, mean in zip(entries, means, strict=True)
    )
    random = any(isinstance(law, Recovery) for law in laws)
    return means.reshape(()) if single else means, laws if random else ()
