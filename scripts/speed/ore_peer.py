"""Times ORE on request, in its own environment: one JSON line in, its seconds and values out.

The deal is a pool of flat intensities under one correlation, from 17 November 2026 to 20 December
2031 at 4%. A run builds the market and prices, as ours does.
"""

import json
import sys
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any

import ORE as ore

TODAY, END, NOTIONAL = "2026-11-17", "2031-12-20", 1e6


def xml(tag: str, *children: object, **attributes: str) -> str:
    opening = " ".join([tag, *(f'{key}="{value}"' for key, value in attributes.items())])
    return f"<{opening}>{''.join(map(str, children))}</{tag}>"


def fields(**values: object) -> str:
    return "".join(xml(tag, value) for tag, value in values.items())


def conventions() -> str:
    zero = fields(
        Id="ZERO", TenorBased="true", DayCounter="A365", Compounding="Continuous",
        CompoundingFrequency="Annual", TenorCalendar="NullCalendar", SpotLag=0,
        SpotCalendar="NullCalendar", RollConvention="Unadjusted", EOM="false",
    )  # fmt: skip
    cds = fields(
        Id="CDS", SettlementDays=0, Calendar="WeekendsOnly", Frequency="Quarterly",
        PaymentConvention="Following", Rule="CDS2015", DayCounter="A360", SettlesAccrual="true",
        PaysAtDefaultTime="true",
    )  # fmt: skip
    return xml("Conventions", xml("Zero", zero), xml("CDS", cds))


def curves(names: list[str]) -> str:
    quotes = fields(Quote="ZERO/RATE/USD/USD/A365/10Y")
    segment = xml("Direct", fields(Type="Zero", Quotes=quotes, Conventions="ZERO"))
    rates = fields(
        CurveId="USD", CurveDescription="", Currency="USD", DiscountCurve="", Segments=segment
    )
    credit = [
        fields(
            CurveId=name, CurveDescription="", Currency="USD", Type="HazardRate", DiscountCurve="",
            DayCounter="A365", RecoveryRate=f"RECOVERY_RATE/RATE/{name}/SR/USD",
            Quotes=fields(Quote=f"HAZARD_RATE/RATE/{name}/SR/USD/10Y"), Conventions="CDS",
        )
        for name in names
    ]  # fmt: skip
    skew = fields(
        CurveId="POOL", CurveDescription="", Terms="1Y,10Y", DetachmentPoints="0.03,1.0",
        SettlementDays=0, Calendar="WeekendsOnly", BusinessDayConvention="Following",
        DayCounter="A365", Extrapolate="true",
    )  # fmt: skip
    return xml(
        "CurveConfiguration",
        xml("YieldCurves", xml("YieldCurve", rates)),
        xml("DefaultCurves", *(xml("DefaultCurve", curve) for curve in credit)),
        xml("BaseCorrelations", xml("BaseCorrelation", skew)),
    )


def todays_market(names: list[str]) -> str:
    credit = (xml("DefaultCurve", f"Default/USD/{name}", name=name) for name in names)
    return xml(
        "TodaysMarket",
        xml("Configuration", id="default"),
        xml(
            "DiscountingCurves",
            xml("DiscountingCurve", "Yield/USD/USD", currency="USD"),
            id="default",
        ),
        xml("DefaultCurves", *credit, id="default"),
        xml(
            "BaseCorrelations",
            xml("BaseCorrelation", "BaseCorrelation/POOL", name="POOL"),
            id="default",
        ),
    )


def engines() -> str:
    def parameters(**values: object) -> str:
        return "".join(xml("Parameter", value, name=key) for key, value in values.items())

    product = fields(
        Model="GaussCopula",
        ModelParameters=parameters(min=-5, max=5, steps=64, useStochasticRecovery="false"),
        Engine="Bucketing",
        EngineParameters=parameters(buckets=124, homogeneousPoolWhenJustified="false"),
    )
    return xml("PricingEngines", xml("Product", product, type="SyntheticCDO"))


def trade(number: int, attach: float, detach: float, names: list[str]) -> str:
    rules = fields(
        StartDate=TODAY, EndDate=END, Tenor="3M", Calendar="WeekendsOnly", Convention="Following",
        TermConvention="Unadjusted", Rule="CDS2015",
    )  # fmt: skip
    leg = fields(
        LegType="Fixed", Payer="true", Currency="USD",
        Notionals=fields(Notional=NOTIONAL * (detach - attach)),
        DayCounter="A360", PaymentConvention="Following", ScheduleData=xml("Rules", rules),
        FixedLegData=fields(Rates=fields(Rate=0.01)),
    )  # fmt: skip
    each = NOTIONAL / len(names)
    pool = (
        xml("Name", fields(IssuerId=n, CreditCurveId=n, Notional=each, Currency="USD"))
        for n in names
    )
    terms = fields(
        Qualifier="POOL", ProtectionStart=TODAY, AttachmentPoint=attach, DetachmentPoint=detach,
        LegData=leg, BasketData="".join(pool),
    )  # fmt: skip
    envelope = fields(CounterParty="A", NettingSetId="A")
    return xml(
        "Trade", fields(TradeType="SyntheticCDO", Envelope=envelope, CdoData=terms), id=f"T{number}"
    )


def market_data(names: list[str], intensities: list[float], correlation: float) -> list[str]:
    quotes = {"ZERO/RATE/USD/USD/A365/10Y": 0.04}
    for name, intensity in zip(names, intensities, strict=True):
        quotes[f"HAZARD_RATE/RATE/{name}/SR/USD/10Y"] = intensity
        quotes[f"RECOVERY_RATE/RATE/{name}/SR/USD"] = 0.4
    for term in ("1Y", "10Y"):
        for point in ("0.03", "1.0"):
            quotes[f"CDS_INDEX/BASE_CORRELATION/POOL/{term}/{point}"] = correlation
    return [f"{TODAY} {key} {value}" for key, value in quotes.items()]


def run(request: dict[str, Any], folder: str) -> dict[str, Any]:
    """Reading the XML is not timed."""
    names, points = [f"N{at}" for at in range(len(request["intensity"]))], request["points"]
    spans = [(points[at], points[at + 1]) for at in range(len(points) - 1)]
    inputs = ore.InputParameters()
    inputs.setAsOfDate(TODAY)
    inputs.setResultsPath(folder)
    inputs.setBaseCurrency("USD")
    inputs.setEntireMarket(True)
    inputs.setAllFixings(True)
    inputs.setConventions(conventions())
    inputs.setCurveConfigs(curves(names))
    inputs.setTodaysMarketParams(todays_market(names))
    inputs.setPricingEngine(engines())
    inputs.setPortfolio(
        xml("Portfolio", *(trade(at, *span, names) for at, span in enumerate(spans)))
    )
    inputs.insertAnalytic("NPV")
    quotes = ore.StrVector(market_data(names, request["intensity"], request["correlation"]))
    app = ore.OREApp(inputs, f"{folder}/log.txt", 7, False)
    began = perf_counter()
    app.run(quotes, ore.StrVector([]))
    seconds, report = perf_counter() - began, app.getReport("npv")
    column = [report.header(at) for at in range(report.columns())].index("NPV")
    values = zip(report.dataAsReal(column), spans, strict=True)
    return {
        "seconds": seconds,
        "values": [npv / NOTIONAL / (high - low) for npv, (low, high) in values],
    }


if __name__ == "__main__":
    for line in sys.stdin:
        with TemporaryDirectory() as scratch:
            print(json.dumps(run(json.loads(line), scratch)), flush=True)
