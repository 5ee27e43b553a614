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
PRINTED_UNFUNDED, PRINTED_OPENING = "printed unfunded", "printed opening NAV"


def fund_name(*, key: bool = False, nullable: bool = False) -> dy.String:
    """The column that names a fund."""
    return text("The fund's name, from a column, a label or its folder.", key=key, nullable=nullable)


def page_of_origin() -> dy.Int64:
    """The column for the PDF page that a row came from."""
    return whole("In a PDF, the page; its lines are counted through all pages.", nullable=True)


class FundRows(InputRows):
    """One row per transaction, NAV or labelled figure in each file in `inputs/funds/`, before repeats are removed."""

    source_page = page_of_origin()
    fund = fund_name(nullable=True)
    partnership = text("The fund's name without the owner, who is added to it where there are several.", nullable=True)
    owner = text("The investor, where the file names one.", nullable=True)
    report_date = day("The date that the report gives itself.", nullable=True)
    date = day("The day of the row; for a labelled figure, the report's date.", nullable=True)
    type = choice(
        "The kind of row.",
        (*ENTRY_TYPES, *STATED_TYPES, *PRINTED_TYPES, PRINTED_UNFUNDED, PRINTED_OPENING, NON_EVENT),
        nullable=True,
    )
    amount = number("The amount. Adjustments and commitments keep their sign; others are positive.")
    currency = text("The fund's currency.", nullable=True)
    recallable = flag("Whether a distribution may be called again.", nullable=True)
    description = text("Free text, or the report's own word for the row.", nullable=True)
    opening_nav = number("Beside a capital account's NAV, the opening balance that its row states.")
    net_gain = number("Beside a capital account's NAV, the income and gains that its row states, less costs.")
    rounding = number("In a file in thousands or millions, the last place to which its amounts are given.")


class FundRecord(Table):
    fund = fund_name()
    date = day("The day of the row.")
    type = choice("The kind of row.", ENTRY_TYPES)
    amount = number("The amount. Adjustments and commitments keep their sign; others are positive.", nullable=False)
    currency = text("The fund's currency, in which the amounts are given.")
    recallable = flag("Whether a distribution may be called again.")
    paid_in_change = number("The row's effect on paid-in capital.", nullable=False)
    distribution_change = number("The row's effect on distributions.", nullable=False)
    unfunded_change = number("The row's effect on the unfunded commitment.", nullable=False)
    description = text("Free text, or the report's own word for the row.", nullable=True)
    source_file = file_of_origin()
    source_page = page_of_origin()
    source_line = line_of_origin()


class FundEntries(FundRecord):
    """One row per commitment, cash flow and NAV up to the valuation date, each once however many reports repeat it."""

    reports = whole("How many files or sheets list this entry.")


class FundCashFlows(FundRecord):
    """One row per call, distribution and adjustment up to the valuation date, without repeats."""

    type = choice("The kind of flow.", CASH_TYPES)
    cash_flow = number("The flow as the investor sees it: a call is negative.", nullable=False)
    fx_rate = number("Base currency per unit of the fund's currency, on that day.")


class Multiples(Table):
    paid_in = number("Calls and recalls, less refunds, with signed adjustments; not below 0.")
    distributions = number("Distributions less clawbacks.")
    nav = number("The latest NAV, adjusted for later cash flows; not below 0.")
    dpi = number("Distributions ÷ paid-in.")
    rvpi = number("NAV ÷ paid-in.")
    tvpi = number("(Distributions + NAV) ÷ paid-in.")
    irr = number("The annual IRR of the dated cash flows, with the NAV as the final value.")
    irr_realised = number("The annual IRR of the cash flows alone, without the NAV.")
    irr_roots = whole("How many IRRs fit the cash flows; above 1, `irr` is ambiguous.")


class FundKey(Table):
    fund = fund_name(key=True)
    currency = text("The fund's currency, in which the amounts are given.")


class FundMetrics(FundKey, Multiples):
    """One row per fund, on the valuation date."""

    vintage = whole("The year in the settings, else in a report, else of the first call.", nullable=True)
    reported_nav = number("The latest NAV as reported.")
    nav_date = day("The date of the latest reported NAV.", nullable=True)
    valued_on = day("The IRR's end date: the later of `nav_date` and the last cash flow.", nullable=True)
    calls = number("Capital calls before adjustments, fees included.")
    gross_distributions = number("Distributions before clawbacks.")
    adjustments = number("The sum of all adjustments, with the signs that the reports give them.")
    refunds = number("Called capital that was refunded: the `rebalance of capital call` rows.")
    clawbacks = number("Distributions that were clawed back: the `rebalance of distribution` rows.")
    recalls = number("Distributions that were called again.")
    call_adjustments = number("Capital call and contribution adjustments, as signed.")
    paid_in_simple = number("Calls − `adjustments`, not below 0.")
    dpi_simple = number("`gross_distributions` ÷ `paid_in_simple`.")
    recallable = number("Distributions that were marked as recallable.")
    recallable_outstanding = number("Recallable distributions less recalls, not below 0.")
    commitment = number("What the investor has committed.")
    unfunded = number("What can still be called; not below 0.")
    benchmark = text("The asset against which the fund is compared.", nullable=True)
    grown_paid_in = number("Paid-in, with each flow compounded to `valued_on` at the benchmark's return.")
    grown_distributions = number("Distributions, each compounded to `valued_on` at the benchmark's return.")
    ks_pme = number("(`grown_distributions` + NAV) ÷ `grown_paid_in`. Above 1, the fund beat the benchmark.")
    direct_alpha = number("The annual excess return: the IRR of the benchmark-compounded flows and the NAV.")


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
    funds_without_nav = whole("How many of the funds have no NAV. If any has none, `nav` is NULL.")


class FundRollups(RollupKey, Multiples):
    """One row per vintage and one for all funds, from their pooled cash flows in the base currency."""

    unfunded = number("What can still be called, by the funds whose commitment is known.")


class FundBreakdown(Table):
    """One row per fund and metric: how the figure in `fund_metrics` is calculated."""

    fund = fund_name(key=True)
    metric = text("The column of `fund_metrics`.", key=True)
    formula = text("The formula, in words.")
    inputs = text("The values that go into it, as a JSON object.")
    result = number("The figure.")
    explanation = text("The formula with the values filled in.")
