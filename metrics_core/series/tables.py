"""Schemas of the valuation series tables."""

import dataframely as dy

from metrics_core.inputs import InputRows
from metrics_core.schema import Table, choice, day, file_of_origin, flag, line_of_origin, number, text, whole

METRICS = ("twr", "mwr_xirr", "modified_dietz")


def series_name(*, key: bool = False, nullable: bool = False) -> dy.String:
    """The column that names a series."""
    return text("The series: its name in a column, else that of its file.", key=key, nullable=nullable)


class ValuationRows(InputRows):
    """One row per line of each file in `inputs/valuations/`."""

    series = series_name(nullable=True)
    date = day("The day of the flow or valuation.", nullable=True)
    cashflow = number("The flow as the investor sees it: a deposit is negative.")
    valuation = number("The value after that day's flows; negative for a debt.")
    currency = text("The series' currency.", nullable=True)


class SeriesNav(Table):
    """One row per series and day with a flow or valuation, from its first valuation to its last."""

    series = series_name(key=True)
    date = day("The day.", key=True)
    currency = text("The series' currency, in which the amounts are given.")
    cashflow = number("The day's flows as the investor sees them: a deposit is negative.", nullable=False)
    valuation = number("The value after the day's flows; NULL where it is neither given nor imputed.")
    is_imputed = flag("Whether the valuation is imputed at a constant rate between the given ones around it.")
    is_infeasible = flag("Whether no growth rate can reconcile this row with the valuations around it.")
    growth = number("1 + the return since the previous valuation.")
    units = number("The units held, from 1 at the start. A flow buys or sells units at that day's unit value.")
    nav_per_unit = number("The value of one unit, which moves with the time-weighted return.")
    source_file = file_of_origin()
    source_line = line_of_origin()


class SeriesReturns(Table):
    """One row per series and kind of return, from its first valuation to its last."""

    series = series_name(key=True)
    metric = choice("The kind of return.", METRICS, key=True)
    period_return = number("The return from the first valuation to the last.")
    annualised = number("The return per year.")
    start_date = day("The day of the first valuation.", nullable=True)
    end_date = day("The day of the last valuation.", nullable=True)
    currency = text("The series' currency, in which the amounts are given.")
    start_value = number("The first valuation.")
    end_value = number("The last valuation.")
    net_flows = number("Deposits less withdrawals after the first valuation.")
    gain = number("End value − start value − net flows.")
    average_capital = number("Modified Dietz's denominator: start value + each flow × the share of time left.")
    roots = whole("For `mwr_xirr`, how many rates fit the flows.", nullable=True)
