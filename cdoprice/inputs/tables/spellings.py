"""The headers that each kind of table may have, as data.

A spelling is a header in lower case, without its unit, spaces and punctuation: ``Recovery rate
(%)`` is ``recoveryrate``. A ``*`` stands for any text. Spellings after a ``|`` are second choices:
such a column is read only if no first choice gives the same thing. A spelling that stands twice
in a table has its first meaning.
"""

import re
from collections.abc import Mapping
from fnmatch import translate
from functools import cached_property
from itertools import filterfalse

NOT_TERMS = ("label", "other")
"""Neither changes a price. ``other`` stands early in a table, to win over later wildcards."""


class Spellings:
    """Says what a header means, from a table of each meaning's spellings."""

    def __init__(self, by_meaning: Mapping[str, str]) -> None:
        self.meanings = [meaning for meaning in by_meaning if meaning not in NOT_TERMS]
        self.first_choices: dict[str, str] = {}
        self.second_choices: dict[str, str] = {}
        self._wildcards: dict[str, list[str]] = {}
        for meaning, spellings in by_meaning.items():
            first, _, second = spellings.partition("|")
            for spelling in filterfalse(self.is_exact, first.split()):
                self.first_choices[spelling] = meaning
            for spelling in filterfalse(self.is_exact, second.split()):
                if "*" in spelling:
                    self._wildcards.setdefault(meaning, []).append(spelling)
                else:
                    self.second_choices[spelling] = meaning

    def is_exact(self, spelling: str) -> bool:
        """Return whether the table has this very spelling, not only a matching wildcard."""
        return spelling in self.first_choices or spelling in self.second_choices

    def is_second_choice(self, spelling: str) -> bool:
        return spelling not in self.first_choices and bool(self.meaning(spelling))

    def key(self, spelling: str) -> str:
        """Return what the spelling gives, or an empty string for a label or an unknown one."""
        meaning = self.meaning(spelling)
        return "" if meaning in NOT_TERMS else meaning

    def meaning(self, spelling: str) -> str:
        """Return what the spelling means, or an empty string. Wildcards are tried last."""
        if exact := self.first_choices.get(spelling) or self.second_choices.get(spelling):
            return exact
        return next((key for key, pattern in self._patterns.items() if pattern.match(spelling)), "")

    @cached_property
    def _patterns(self) -> dict[str, re.Pattern[str]]:
        wildcards = self._wildcards.items()
        return {key: re.compile("|".join(map(translate, texts))) for key, texts in wildcards}


_POINTS = {
    "attach": "attach attachment attachmentpoint attachpoint ap lower low from k1 "
    "| lowerstrike lowstrike",
    "detach": "detach detachment detachmentpoint detachpoint dp upper high to k2 exhaustion "
    "| upperstrike highstrike",
}
_DATE = (
    "date asof asofdate valuationdate tradedate "
    "| businessdate closedate cobdate quotedate pricedate"
)
_LABELS = (
    "id no nr num number row code isin cusip sedol figi lei red redcode redid redpair bbgid "
    "sector subsector industry business country region domicile rating moodys sp fitch "
    "comment comments note notes remark remarks description source contributor provider "
    "| *rating *sector *code *comment* *timestamp time updated lastupdate*"
)
"""Columns that cannot change a price, so that they need no warning."""

POOL = Spellings(
    {
        "names": "name ticker company issuer entity referenceentity obligor companyname "
        "entityname issuername shortname refentity credit constituent "
        "| legalentity legalentityname referenceentityname refname referenceobligor borrower "
        "security",
        "nominal": "nominal notional weight exposure amount notionalamount nominalamount "
        "| ead exposureatdefault balance indexweight weighting constituentweight",
        "recovery": "recovery recoveryrate rr rec recov recrate "
        "| assumedrecovery cdsassumedrecovery assumedrecoveryrate realrecovery cdsrealrecovery "
        "marketrecovery expectedrecovery",
        "lgd": "| lgd lossgivendefault",
        "intensity": "intensity hazard hazardrate defaultintensity",
        "spread_bp": "spread cds cdsspread parspread sprd spd | compositespread cdsparspread",
        "conventional_spread_bp": "conventionalspread quotedspread convspread | flatspread",
        "upfront": "upfront pointsupfront puf",
        "coupon_bp": "coupon runningcoupon | fixedcoupon standardcoupon fixedrate running",
        "convention": "| convention quoteconvention quotingconvention quotetype quotation "
        "spreadtype quotestyle quotedas",
        "correlation": "correlation",
        "loading": "loading",
        "sector": "sector",
        "tenor": "tenor term",
        "maturity": "maturity maturitydate",
        "date": _DATE,
        "label": _LABELS,
    }
)

_CURRENCY = "currency ccy cur curr crncy | *currency* *ccy*"
_SENIORITY = "tier seniority | *seniority* *tier subordination ranking debtrank"
CURVE_KEYS = Spellings(
    {
        "currency": _CURRENCY,
        "seniority": _SENIORITY,
        "clause": "docclause clause restructuring | *docclause* restructuring* documentation*",
    }
)
"""A vendor's file has a curve for each of these that a name trades in."""

TRANCHE_PAYMENTS = Spellings(
    {
        "upfront": "upfront upfrontfee uf puf points pointsupfront trancheupfront",
        "price": "price px trancheprice",
        "running": "running runningspread runningcoupon",
        "coupon": "coupon fixedcoupon",
        "spread": "spread parspread breakeven tranchespread",
    }
)
"""In a table of quotes, these words may stand beside a tranche or a tenor: ``3-7% Upfront``."""

QUOTES = Spellings(
    _POINTS
    | {
        "span": "tranche tranches | span",
        "name": "name label",
        "maturity": "tenor term maturity maturitydate",
        "date": _DATE,
        "index spread_bp": "index indexmid indexspread indexlevel indexref refspread "
        "| compositespread",
        "index price": "indexprice | compositeprice",
        "index upfront": "indexupfront",
        "label": f"{_LABELS} currency ccy",
    }
)

_INDEX = (
    "index indexname indexfamily underlying underlyingindex referenceindex creditindex "
    "| indexticker indexshortname indexdescription *underl* family cdsindex"
)
_SERIES = "series indexseries | *series seriesn* seriesversion"
INDEX_KEYS = Spellings(
    {"index": f"{_INDEX} ticker", "series": _SERIES, "version": "version indexversion"}
)
"""A vendor's file has quotes for each of these."""

CURVE = Spellings(
    {
        "discount_factors": "discount discountfactor discountfactors disc discfactor discfactors "
        "df dfs zc factor b bt",
        "swap_rates": "ois oisrate oisrates swap swaprate swaprates par parrate parrates "
        "parswap parswaprate parswaprates oisswap oisswaprate oisswaprates",
        "zero_rates": "zero zerorate zerorates spot spotrate spotrates zerocoupon zerocouponrate "
        "zerocouponrates interest interestrate interestrates rate rates yield r",
        "time": "tenor tenors term terms time times maturity maturitydate enddate pillar "
        "year years month months day days t",
        "date": "date asof asofdate valuationdate tradedate curvedate",
        "label": f"{_LABELS} currency ccy curve curvename name ticker index",
    }
)

TRADES = Spellings(
    {
        "notional": "notional nominal amount size originalnotional "
        "| notionalamount notionalamountleg1 quantity qty face faceamount",
        **_POINTS,
        "other": "| collateral* csa* margin* valuation* report* base* pv* mtm* pnl* fee* reset*",
        "id": "id tradeid trade ref reference traderef dealid ticket tradeno",
        "market": "market pool curve",
        "type": "type tradetype product producttype instrument",
        "span": "tranche strikes attachdetach | span",
        "name": "name referenceentity entity issuer ticker obligor company | legalentityid "
        "refentity referenceentityname referenceobligor entityname issuername",
        "rank": "rank nth n",
        "maturity": "maturity maturitydate enddate expiry tenor term "
        "| scheduledterminationdate scheduledtermination",
        "running_bp": "running runningbp coupon couponbp runningspread runningcoupon fixedrate "
        "| fixedcoupon couponrate dealspread fixedrateleg1",
        "protection_bought": "| protectionbought",
        "protection_sold": "| protectionsold",
        "side": "side buysell bs direction protection | buysellprotection buyorsell protectionside",
        "trade_date": "tradedate | dealdate executiondate executiontime executiontimestamp "
        "transactiondate tradedon tradedt",
        "start_date": "effectivedate startdate | effective start effdate effdt startdt stepindate "
        "protectionstart* forwardstart* accrualstart* *effectivedate",
        "unwind_date": "unwinddate | unwound terminationdate earlytermination* canceldate "
        "cancellationdate closedate closeoutdate novationdate",
        "upfront": "upfront | pointsupfront upfrontpoints upfrontpts puf uf upfrontfee "
        "upfrontamount upfrontamt upfrontpaid upfrontpayment upfrontcash tradeupfront",
        "price": "price | tradeprice tradedprice dealprice entryprice executionprice",
        "unwind_upfront": "unwindupfront | unwindpoints unwindfee unwindamount terminationupfront "
        "terminationfee exitupfront",
        "unwind_notional": "| unwindnotional unwoundnotional terminatednotional unwindsize",
        "unwind_price": "unwindprice | terminationprice exitprice closeoutprice",
        "status": "status | state tradestate tradestatus dealstatus positionstatus bookingstatus "
        "contractstatus action actiontype event lifecycle*",
        "cancelled": "| cancelled canceled terminated deleted void iscancelled iscanceled",
        "live": "| live active islive isactive",
        "option": "callput | putcall cp payerreceiver strike strikeprice strikespread strikelevel "
        "strikerate expirydate expiration* *option* *exercise* knockout",
        "description": "| description tradedescription security securityname securitydescription "
        "*taxonomy payoff structure "
        "subtype *subtype *tradetype *product* *instrument* securitytype "
        "assettype contracttype dealtype contract",
        "index": _INDEX,
        "series": _SERIES,
        "seniority": _SENIORITY,
        "fixed_recovery": "fixedrecovery | fixedrecovery* fixedrr "
        "recoverylock digitalrecovery lockedrecovery",
        "recovery": "recovery | rr recov *recovery*",
        "day_count": "daycount | dcc dcf daybasis accrualbasis *daycount*",
        "frequency": "frequency | *freq* couponperiod paymentperiod paymentsperyear",
        "factor": "indexfactor | factor poolfactor currentfactor tranchefactor notionalfactor",
        "currency": _CURRENCY,
        "label": f"{_LABELS} desk book portfolio strategy trader counterparty cpty broker dealer "
        "account fund folder client sales owner tag label group clearinghouse ccp cleared venue "
        "uti usi version docclause restructuring fee pv npv mtm settlementdate "
        "*status *id *book *desk *name counterparty* upfrontdate upfrontccy upfrontcurrency "
        "marketprice currentprice closeprice lastprice midprice",
    }
)

TAPE = Spellings(
    {
        "loan": "loan loanid loanno loannumber loanref loanreference loanidentifier facility "
        "facilityid facilityno facilitynumber facilityref exposureid referenceobligation "
        "referenceobligationid | id no nr number ref reference account accountid accountnumber "
        "contract contractid dealid assetid loanname facilityname",
        "borrower": "borrower obligor borrowerid obligorid borrowerno obligorno borrowernumber "
        "obligornumber borroweridentifier obligoridentifier borrowerref obligorref counterpartyid "
        "borrowercode obligorcode counterpartycode customercode clientcode customerno "
        "customernumber customerid clientid debtorid referenceentityid | borrowername "
        "obligorname name counterparty "
        "counterpartyname customer customername client clientname debtor company "
        "companyname issuer entity referenceentity",
        "balance": "balance ead exposureatdefault currentbalance outstandingbalance "
        "currentprincipalbalance principalbalance loanbalance referenceobligationnotionalamount "
        "rona | exposure currentexposure exposureamount outstanding outstandingamount "
        "outstandingprincipal principal notional notionalamount nominal amount loanamount drawn "
        "drawnamount drawnbalance",
        "pd": "pd probabilityofdefault defaultprobability oneyearpd annualpd "
        "| borrowerpd obligorpd internalpd regulatorypd irbpd ttcpd pdttc pitpd pdpit "
        "probofdefault defaultprob",
        "lgd": "lgd lossgivendefault | downturnlgd lgddownturn regulatorylgd irblgd facilitylgd "
        "loanlgd severity lossseverity",
        "recovery": "recovery recoveryrate | rr recov recrate expectedrecovery assumedrecovery",
        "rating": "rating | internalrating creditrating borrowerrating obligorrating riskrating "
        "grade ratinggrade riskgrade internalgrade ratingclass masterscale",
        "maturity": "maturity maturitydate maturityyears maturitymonths maturityinyears "
        "maturityinmonths remainingterm remainingtermyears remainingtermmonths remainingmaturity "
        "residualmaturity residualterm yearstomaturity monthstomaturity daystomaturity "
        "timetomaturity matdt matdate maturitydt "
        "| finalmaturity finalmaturitydate legalmaturity legalmaturitydate "
        "legalfinalmaturity enddate expiry expirydate remainingyears remainingmonths "
        "remainingtenor term tenor termyears termmonths tenoryears tenormonths",
        "repayment": "repayment repaymenttype repaymentmethod repaymentprofile amortisation "
        "amortization amortisationtype amortizationtype amortisationprofile amortizationprofile "
        "amorttype | principalrepayment principalpaymenttype redemptiontype",
        "sector": "sector | industry industrysector borrowersector obligorsector borrowerindustry "
        "obligorindustry",
        "correlation": "correlation | assetcorrelation",
        "loading": "loading",
        "date": "asof asofdate reportingdate reportdate cutoffdate poolcutoffdate datacutoffdate",
        # Not every code is a label here: one may stand for a borrower, or a type of repayment.
        "label": f"{_LABELS.replace('*code', '')} countrycode postcode nacecode siccode naicscode "
        "currency ccy originationdate originator branch segment",
    }
)

DEFAULT_FLAG_HEADERS = Spellings(
    {
        "flag": "default defaulted defaultflag defaultedflag defaultind defaultindicator "
        "defaultstatus indefault isdefault isdefaulted nonperforming npl nplflag npeflag"
    }
)
"""A tape's column that says which loans have defaulted."""

DEFAULT_FLAGS = Spellings(
    {
        "defaulted": "y yes t true 1 x d defaulted default indefault nonperforming",
        "live": "n no f false 0 performing",
    }
)
"""The cells of such a column."""

REPAYMENTS = Spellings(
    {
        "bullet": "bullet bllt interestonly atmaturity bulletrepayment nonamortising nonamortizing",
        "linear": "linear straightline equalprincipal constantprincipal linearamortisation "
        "linearamortization",
        "amortising": "amortising amortizing amort",
    }
)
"""The cells of a tape's column of repayments. ``amortising`` does not say how, so it is doubted."""
