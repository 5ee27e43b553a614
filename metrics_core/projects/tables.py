"""Schemas of the project tables."""

import dataframely as dy

from metrics_core.inputs import InputRows
from metrics_core.schema import Table, choice, day, file_of_origin, line_of_origin, number, text, whole


def project_name(*, key: bool = False, nullable: bool = False) -> dy.String:
    """The column that names a project."""
    return text("The project's name, from its rows or else from its file.", key=key, nullable=nullable)


class ProjectRows(InputRows):
    """One row per line of each file in `inputs/projects/`."""

    project = project_name(nullable=True)
    amount = number("The cash flow: an outlay is negative.")
    period = number("Its time in compounding periods, where the row gives one.")
    year = number("Its time in years, where the row gives only that. Calendar years count from the project's first.")
    date = day("Its date, where the row gives one.", nullable=True)
    discount_rate = number("The discount rate that the file states.")


class ProjectCashFlows(Table):
    """One row per cash flow of each project, and one for its residual value, in time order and discounted."""

    project = project_name(key=True)
    position = whole("The flow's number in time order, from 1.", key=True)
    timing = choice(
        "How the flow is timed; `residual` marks the residual value.", ("period", "date", "order", "residual")
    )
    date = day("Its date, where it has one.", nullable=True)
    period = number("The flow's time in compounding periods, counted from period 0.")
    amount = number("The cash flow: an outlay is negative.", nullable=False)
    discount_rate = number("The project's nominal annual rate.", nullable=False)
    compounds_per_year = whole("The compounding periods in a year.")
    discount_factor = number("(1 + rate ÷ compounds per year) ^ −period.")
    present_value = number("Amount × discount factor.")
    cumulative = number("The running total of the amounts.")
    cumulative_present_value = number("The running total of the present values; on the last row, the NPV.")
    source_file = file_of_origin()
    source_line = line_of_origin(nullable=True)


class ProjectMetrics(Table):
    """One row per project. Paybacks are in compounding periods, and leave the residual value out."""

    project = project_name(key=True)
    discount_rate = number("The nominal annual rate at which it is discounted.", nullable=False)
    compounds_per_year = whole("The compounding periods in a year.")
    residual_value = number("The project's value at its end, if the settings give one.")
    npv = number("The net present value at period 0, with the residual value.")
    irr = number("The nominal annual rate at which the NPV without the residual value is zero.")
    irr_with_residual = number("The IRR including the residual value.")
    irr_roots = whole("How many rates fit the flows, with or without the residual value.")
    payback_period = number("When the cumulative cash flow first recovers to zero, interpolated.")
    payback_whole_period = number("The period of the flow that completes the payback.")
    discounted_payback_period = number("When the cumulative present value first recovers to zero, interpolated.")


class ProjectNpvProfile(Table):
    """One row per project and discount rate, from 0 to 50% or to beyond the IRR."""

    project = project_name(key=True)
    rate = dy.Float64(description="The nominal annual discount rate.", primary_key=True)
    npv = number("The net present value at that rate, with the residual value.")
