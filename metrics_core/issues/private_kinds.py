"""The kinds of health issue of funds, series and projects."""

from metrics_core.issues.kind import Kind

PRIVATE_KINDS = {
    "missing_nav": Kind(
        "warning",
        "A fund has no NAV, so its value is unknown and its IRR counts distributions only.",
        "Add a nav row from the latest capital account statement; for a fund that has ended, a NAV of 0.",
    ),
    "stale_nav": Kind("warning", "A fund's latest NAV is over 200 days old.", "Add the NAV from a newer statement."),
    "no_paid_in": Kind(
        "warning",
        "Nothing is paid in to a fund, so it has no multiples or IRR.",
        "Add its capital calls, and check the signs of its adjustments. A fund that has not called yet needs nothing.",
    ),
    "commitment_exceeded": Kind(
        "warning",
        "A fund has called more than the commitment and the recallable distributions allow.",
        "Check for calls that count twice, and mark recallable distributions. "
        "Fees may be due on top of the commitment.",
    ),
    "paid_in_differs": Kind(
        "info",
        "Adjustments make `paid_in`, which follows the cash, differ from `paid_in_simple`.",
        "Go by paid_in; compare paid_in_simple with reports that subtract adjustments.",
    ),
    "fund_report_mismatch": Kind(
        "warning",
        "A report's summary does not follow from its tables, which are used. An error if a NAV does not roll forward.",
        "Check fund_cash_flows against the report, and ask the manager how the summary is made.",
    ),
    "unnamed_fund": Kind(
        "warning",
        "A fund is named after its file, so its next report would count as a second fund.",
        "Move the file to inputs/funds/<fund>/, or give it a fund column or a Fund Name label.",
    ),
    "adjustment_sign": Kind(
        "warning",
        "A file writes calls as negative, so the sign of its call adjustments is in doubt. "
        "A positive one raises paid-in.",
        "Check the adjustment, and write the file's calls as positive.",
    ),
    "incomplete_history": Kind(
        "error",
        "A fund has a NAV or an opening balance that its calls cannot explain, "
        "so its multiples and IRR count that value as gain.",
        "Add the earlier calls and distributions. If only the call's date is late, correct it.",
    ),
    "guessed_decimal_mark": Kind(
        "warning",
        "A sum such as 290.000 was read as a fraction, but its point may separate thousands.",
        'Set decimal_mark under [files."<pattern>"] in holdbook.toml.',
    ),
    "mixed_funds": Kind(
        "warning",
        "A fund's files or tables look like the histories of two funds or investors. "
        "Their cash flows are added up, and only the latest NAV counts.",
        "Give each a Fund Name or Investor line, or a folder of its own directly in inputs/funds/.",
    ),
    "running_totals": Kind(
        "error",
        "A fund's or series' cash flows look like running totals. Each row still counts in full.",
        "Give each period's own amount. If they are that already, silence this issue.",
    ),
    "summary_row": Kind(
        "info",
        "A row in a project's table is a subtotal or a result, such as the NPV, and is not counted.",
        "If it is a cash flow of its own, describe it otherwise.",
    ),
    "invalid_series": Kind(
        "error",
        "A series has fewer than two valuations, or flows and valuations that cannot all be true. It has no returns. "
        "With one valuation and no flows, it is info.",
        "Add valuations, and check the signs: a deposit is negative, and a valuation is after that day's flow.",
    ),
    "missing_valuation": Kind(
        "warning",
        "A series has a flow on a day without a valuation, so it has no time-weighted return or units.",
        "Add that day's valuation, or set lenient_missing_valuations = true to impute it.",
    ),
    "flow_outside_window": Kind(
        "warning",
        "A series has a flow before its first valuation or after its last. It is left out.",
        "Add a valuation on or beyond that day.",
    ),
    "stale_valuation": Kind(
        "warning", "A series' latest valuation is over 14 months old.", "Add the valuation from a newer statement."
    ),
    "no_irr": Kind(
        "warning",
        "No rate makes the cash flows of a project or fund worth zero.",
        "Check the signs: an outlay is negative. If they are right, go by the NPV or the multiples.",
    ),
    "payback_not_reached": Kind(
        "info",
        "A project's cash flows, plain or discounted, never recover its outlay.",
        "Check that its later cash flows are all there. The residual value does not count towards payback.",
    ),
    "mixed_timing": Kind(
        "warning",
        "A project's flow has no period or date, though others do, so it is timed by its row's place.",
        "Give it a period or a date.",
    ),
    "undated_residual": Kind(
        "error",
        "A project has a `residual_date` but no dated cash flow, so it has no NPV.",
        "Use residual_periods instead, or give the flows dates.",
    ),
}
