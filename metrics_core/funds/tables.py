"""Schemas of the fund tables, and the types of fund entry."""

import dataframely as dy
import polars as pl

from metrics_core.inputs import InputRows
from metrics_core.schema import Table, choice, day, file_of_origin, flag, line_of_origin, number, text, whole
from metrics_core.transaction_types import NON_EVENT

REFUND, CLAWBACK, RECALL = "rebalance of capital call", "rebalance of distribution", "recall"
SIGNED_ADJUSTMENTS = ("capital call adjustment", "contribution adjustment")
ADJUSTMENTS = (REFUND, CLAWBACK, RECALL, *SIGNED_ADJUSTMENTS)
CASH_TYPES = ("call", "distribution", *ADJUSTMENTS)
IS_CASH = pl.col("type").is_in(CASH_TYPES)
ENTRY_TYPES = ("commitment", *CASH_TYPES, "nav")
# Rows of different reports that agree in these columns describe the same event. `size` is the rounded amount, and
# `copy` numbers the equal rows within one file.
EVENT_KEY = ["fund", "date", "type", "size", "copy"]
# Figures that a report gives outside its tables. A stated commitment is a total, whereas `commitment` rows add up.
STATED_TYPES = ("vintage", "stated commitment")
PRINTED_TYPES = ("printed calls", "printed distributions", "printed paid-in", "printed DPI", "printed TVPI")


def fund_name(*, key: bool = False, nullable: bool = False) -> dy.String:
    """The column that names a fund."""
    return text("The fund, as a column, a label or its folder names it.", key=key, nullable=nullable)


def page_of_origin() -> dy.Int64:
    """The column for the PDF page that a row came from."""
    return whole("In a PDF, the page; its lines are counted through all pages.", nullable=True)


class FundRows(InputRows):
    """One row per transaction, NAV or labelled figure in each file in `inputs/funds/`, before repeats are removed."""

    source_page = page_of_origin()
    fund = fund_name(nullable=True)
    date = day("The day of the row; for a labelled figure, the report's date.", nullable=True)
    type = choice("What the row is.", (*ENTRY_TYPES, *STATED_TYPES, *PRINTED_TYPES, NON_EVENT), nullable=True)
    amount = number("The amount: an adjustment's as signed, all others positive.")
    currency = text("The fund's currency.", nullable=True)
    recallable = flag("Whether a distribution may be called again.", nullable=True)
    description = text("Free text, or the report's own word for the row.", nullable=True)


class FundRecord(Table):
    fund = fund_name()
    date = day("The day of the row.")
    type = choice("What the row is.", ENTRY_TYPES)
    amount = number("The amount: an adjustment's as signed, all others positive.", nullable=False)
    currency = text("The currency of the fund's money.")
    recallable = flag("Whether a distribution may be called again.")
    paid_in_change = number("Its effect on paid-in capital.", nullable=False)
    distribution_change = number("Its effect on distributions.", nullable=False)
    unfunded_change = number("Its effect on the unfunded commitment.", nullable=False)
    description = text("Free text, or the report's own word for the row.", nullable=True)
    source_file = file_of_origin()
    source_page = page_of_origin()
    source_line = line_of_origin()


class FundEntries(FundRecord):
    """One row per commitment, cash flow and NAV up to the valuation date, each once however many reports repeat it."""

    reports = whole("How many files or sheets show it.")


class FundCashFlows(FundRecord):
    """One row per call, distribution and adjustment that counts."""

    type = choice("The kind of flow.", CASH_TYPES)
    cash_flow = number("The flow as the investor sees it: a call is negative.", nullable=False)
    fx_rate = number("Base currency per unit of the fund's, on that day.")


class Multiples(Table):
    paid_in = number("Calls and recalls, less refunds, with signed adjustments; not below 0.")
    distributions = number("Distributions less clawbacks.")
    nav = number("The latest NAV, moved by later cash flows; not below 0.")
    dpi = number("Distributions ÷ paid-in.")
    rvpi = number("NAV ÷ paid-in.")
    tvpi = number("(Distributions + NAV) ÷ paid-in.")
    irr = number("The annual rate of the dated cash flows and the NAV.")
    irr_realised = number("The same without the NAV.")
    irr_roots = whole("How many rates fit the flows behind `irr`.")


class FundKey(Table):
    fund = fund_name(key=True)
    currency = text("The currency of the fund's money.")


class FundMetrics(FundKey, Multiples):
    """One row per fund, on the valuation date."""

    vintage = whole("The year in the settings, else in a report, else of the first call.", nullable=True)
    reported_nav = number("The latest NAV as reported.")
    nav_date = day("Its date.", nullable=True)
    valued_on = day("The later of that and the last cash flow: where the IRR ends.", nullable=True)
    calls = number("Calls alone, fees included.")
    gross_distributions = number("Distributions alone.")
    adjustments = number("All adjustments, added as they are signed.")
    refunds = number("Rebalances of capital calls.")
    clawbacks = number("Rebalances of distributions.")
    recalls = number("Distributions that were called again.")
    call_adjustments = number("Capital call and contribution adjustments, as signed.")
    paid_in_simple = number("Calls − `adjustments`, not below 0.")
    dpi_simple = number("`gross_distributions` ÷ `paid_in_simple`.")
    recallable = number("Distributions that were marked as recallable.")
    recallable_outstanding = number("Those less recalls, not below 0.")
    commitment = number("What the investor has committed.")
    unfunded = number("What can still be called; not below 0.")
    benchmark = text("The asset against which the fund is compared.", nullable=True)
    grown_paid_in = number("Paid-in, with each flow grown to `valued_on` as the benchmark did.")
    grown_distributions = number("Distributions, grown likewise.")
    ks_pme = number("(Grown distributions + NAV) ÷ grown paid-in. Above 1, the fund beat the benchmark.")
    direct_alpha = number("The IRR of the grown flows and the NAV: the annual lead over the benchmark.")


class QuarterKey(FundKey):
    date = day("The quarter's last day; for the current quarter, the valuation date.", key=True)


class FundHistory(QuarterKey, Multiples):
    """One row per fund and quarter, with the figures as they stood then: the J-curve."""

    net_cash_flow = number("Distributions − paid-in.")
    net_gain = number("Distributions + NAV − paid-in.")


class RollupKey(Table):
    name = text("`all`, or the vintage year.", key=True)
    vintage = whole("The vintage year; NULL for all funds.", nullable=True)
    funds = whole("How many funds are pooled.")
    funds_without_nav = whole("How many have no NAV, which leaves the pool without one.")


class FundRollups(RollupKey, Multiples):
    """One row per vintage and one for all funds, from their pooled cash flows in the base currency."""

    unfunded = number("What can still be called, by the funds whose commitment is known.")


class FundBreakdown(Table):
    """One row per fund and metric: how the figure in `fund_metrics` comes about."""

    fund = fund_name(key=True)
    metric = text("The column of `fund_metrics`.", key=True)
    formula = text("The formula, in words.")
    inputs = text("The values that go into it, as a JSON object.")
    result = number("The figure.")
    explanation = text("The formula with the values filled in.")
