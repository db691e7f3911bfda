"""The words that blotters use in their cells, as data. Each is spelled as a header is."""

import re

from cdoprice.inputs.tables.cells import keys_by_word

TYPES = keys_by_word(
    {
        "tranche": "tranche cdo indextranche bespoke cdotranche syntheticcdo bespoketranche "
        "cdsindextranche cdxtranche itraxxtranche indextranchecds cdstranche",
        "index": "index cdsindex cdx itraxx indexcds creditindex",
        "cds": "cds singlename singlenamecds sn creditdefaultswap",
        "basket": "basket ntd ftd nthtodefault",
    }
)
IMPLIED_TERMS = {"ftd": {"rank": 1}}
"""The terms that a word for a type gives, where the row does not."""
SIDES = keys_by_word({"buy": "buy b bought buyer", "sell": "sell s sold seller"})
STATUSES = keys_by_word(
    {
        "live": "live active open new newt confirmed verified validated approved booked done "
        "executed affirmed matched cleared amended modified modi pending unconfirmed alive ok",
        "dead": "cancelled canceled cancel canc cxl cxld void voided terminated termination term "
        "unwound closed closedout matured expired deleted dead rejected inactive withdrawn eror "
        "compressed tornup tearup fullyterminated fullyunwound novatedout",
    }
)
NEVER_EXISTED = {
    *("cancelled", "canceled", "cancel", "canc", "cxl", "cxld", "void", "voided", "deleted"),
    *("rejected", "eror"),
}
"""A trade with one of these statuses was never live, whatever its dates."""
PLAINLY_DEAD = {"cancelled", "canceled", "terminated", "unwound", "voided", "cxl"}
"""These say that a trade is dead under any header."""
YES_OR_NO = keys_by_word({"yes": "y yes true 1 x", "no": "n no false 0"})
NOT_FIXED = {"n", "no", "false", "market", "floating", "actual", "auction", "standard"}
FIXED = {"y", "yes", "true", "fixed", "x"}
OPTION_WORDS = {"put", "call", "payer", "receiver"}
_RIGHTS = "put|call|payer|receiver"
UNPRICED_IN_ANY_TEXT = re.compile(
    r"(?<![a-z])(trs|total ?return|cln|credit.linked|recovery ?(lock|swap))(?![a-z])|"
    rf"(option|swaption)s?(?![a-z])|"
    rf"(?<![a-z])({_RIGHTS})\W+\d|\d\W+({_RIGHTS})(?![a-z])",
    re.IGNORECASE,
)
UNPRICED_IN_A_TYPE = re.compile(
    rf"{UNPRICED_IN_ANY_TEXT.pattern}|(?<![a-z])(opt|{_RIGHTS}|bonds?|irs|interest ?rate|futures?|"
    r"forward|digital|lcds|zero.coupon|principal.only|interest.only)(?![a-z])",
    re.IGNORECASE,
)
"""These words could be a company's, or a comment's, unless their column is the product's type."""
SENIORITIES = keys_by_word(
    {
        "senior": "snrfor senior sr snr sen seniorunsecured snrunsecured srunsecured snrunsec "
        "srunsec unsecured seniorpreferred",
        "subordinated": "sublt2 sub subord subordinate subordinated lt2 tier2",
        "senior non-preferred": "snrlac sla snp seniornonpreferred",
        "secured": "secdom secured seniorsecured",
        "junior subordinated": "jrsubut2 junior juniorsubordinated preft1",
    }
)
TIER_CODES = {"snrfor", "sublt2", "snrlac", "secdom", "jrsubut2", "preft1", "subordinated"}
DAY_COUNTS = keys_by_word(
    {
        "ACT/360": "act360 actual360 a360 a004",
        "ACT/365F": "act365 act365f act365fixed actual365 actual365fixed a365 a365f",
        "30/360": "30360 30e360 30u360 thirty360 360360",
        "ACT/ACT": "actact actualactual",
    }
)
QUARTERLY = {"q", "qtr", "qtrly", "quarterly", "quarter", "3m", "p3m", "3months", "4", "qurt"}
CURRENCIES = {
    *("USD", "EUR", "GBP", "JPY", "CHF", "CAD", "AUD", "NZD", "SEK", "NOK", "DKK", "HKD", "SGD"),
    "CNY",
}
