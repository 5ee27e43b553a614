"""The kinds of health issue that concern companies."""

from metrics_core.issues.kind import Kind

COMPANY_KINDS: dict[str, Kind] = {
    "fmp_not_in_plan": Kind(
        "warning",
        "FMP refuses a symbol because the key's plan does not cover it. For an endpoint it is info.",
        "Upgrade the plan or save replies in inputs/fmp/. To ask again before a week is over, "
        "delete landing/fmp/failures.json.",
    ),
    "fmp_budget_spent": Kind(
        "info",
        "A run used all its calls to FMP before everything was refreshed.",
        "Run again, which continues with the stalest, or raise calls_per_run under [fmp] in holdbook.toml.",
    ),
    "missing_company_data": Kind(
        "warning",
        "A company that is watched or has replies has no price from FMP up to the valuation date.",
        "Check the symbol and run online with FMP_API_KEY set, or save its replies in inputs/fmp/<SYMBOL>/. "
        "Replies from after the valuation date do not count.",
    ),
    "stale_company_data": Kind(
        "warning",
        "A scorecard rests on a price over 7 days old, a DCF or ratios over 30, or statements over 550.",
        "Run online with FMP_API_KEY set, or save newer replies in inputs/fmp/.",
    ),
    "unmatched_company": Kind(
        "warning",
        "A held stock could not be matched to a company at FMP, so it has no scorecard.",
        "Give its FMP symbol under [companies.symbols] in holdbook.toml, and put that on the watchlist.",
    ),
    "status_changed": Kind(
        "info",
        "One of a company's statuses changed within 30 days of its latest reply, or since.",
        "See scorecard_signals for what it rests on now, and scorecard_history for before.",
    ),
}
