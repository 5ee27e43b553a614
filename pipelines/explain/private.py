"""Explains the figures of funds, valuation series and projects."""

from pipelines.explain.explanation import SOURCE, Explanation, Question, Record
from pipelines.formatting import compounded, money, percent, ratio, term

FUND_METRICS = (
    "irr",
    "irr_realised",
    "dpi",
    "rvpi",
    "tvpi",
    "paid_in",
    "distributions",
    "nav",
    "unfunded",
    "recallable",
    "paid_in_simple",
    "dpi_simple",
    "ks_pme",
    "direct_alpha",
)
SERIES_METRICS = {
    "twr": "twr",
    "mwr_xirr": "mwr_xirr",
    "mwr": "mwr_xirr",
    "xirr": "mwr_xirr",
    "modified_dietz": "modified_dietz",
}
PROJECT_STEPS = {
    "npv": "npv = Σ amount ÷ (1 + {rate} ÷ {per_year})^period = the sum of the present values",
    "irr": "irr = the rate at which Σ amount ÷ (1 + rate ÷ {per_year})^period is 0, without the residual value",
    "irr_with_residual": "irr_with_residual = the rate at which Σ amount ÷ (1 + rate ÷ {per_year})^period is 0",
    "payback_period": "payback_period = where `cumulative` recovers to 0, interpolated, without the residual value",
    "discounted_payback_period": (
        "discounted_payback_period = where `cumulative_present_value` recovers to 0, interpolated"
    ),
}


def fund(question: Question) -> Explanation:
    """The explanation of one of a fund's metrics."""
    name, metric = question.resolved("fund", "SELECT fund FROM fund_metrics"), question.chosen(FUND_METRICS)
    [row] = question.rows("FROM fund_metrics WHERE fund = ?", name)
    if metric == "recallable":
        return _recallable(question, row)
    lines = {line["metric"]: line for line in question.rows("FROM fund_breakdown WHERE fund = ?", name)}
    needed = [
        other
        for other in ("paid_in", "paid_in_simple", "distributions", "nav")
        if f'"{other}"' in lines[metric]["inputs"]
    ]
    steps = [
        f"{part} = {lines[part]['formula']}\n{' ' * len(part)}{lines[part]['explanation'].removeprefix(part)}"
        for part in (*needed, metric)
    ]
    entries = question.rows(
        f"""SELECT date, type, amount, paid_in_change, distribution_change, recallable, {SOURCE}, source_page AS page
            FROM fund_entries WHERE fund = $1 AND (type <> 'nav' OR date = $2)""",
        *(name, row["nav_date"]),
    )
    flows = None
    if metric.startswith("irr"):
        flows = [
            (flow["date"], flow["cash_flow"])
            for flow in question.rows("FROM fund_cash_flows WHERE fund = ? ORDER BY date", name)
        ]
        flows += [(row["valued_on"], row["nav"])] if metric == "irr" and row["nav"] else []
    is_rate, is_multiple = metric.startswith(("irr", "direct")), metric.startswith(("dpi", "rvpi", "tvpi", "ks"))
    result = (
        percent(row[metric])
        if is_rate
        else ratio(row[metric], 4)
        if is_multiple
        else f"{money(row[metric])} {row['currency']}"
    )
    return Explanation(
        f"{metric} of {name}: {result}", steps, {f"Rows, in {row['currency']}": entries}, flows, {"subject": name}
    )


def _recallable(question: Question, row: Record) -> Explanation:
    """The explanation of a fund's recallable distributions, which `fund_breakdown` does not cover."""
    entries = question.rows(
        f"""SELECT date, type, amount, recallable, {SOURCE}, source_page AS page
            FROM fund_entries WHERE fund = ? AND type IN ('distribution', 'recall') ORDER BY date, source_line""",
        row["fund"],
    )
    total, currency = money(row["recallable"]), row["currency"]
    amounts = " + ".join(money(entry["amount"]) for entry in entries if entry["recallable"]) or "none"
    steps = [
        f"recallable = the distributions marked as recallable = {' = '.join(dict.fromkeys([amounts, total]))}",
        f"recallable_outstanding = max(0, recallable − recalls) = max(0, {total} − {money(row['recalls'])}) = "
        f"{money(row['recallable_outstanding'])}",
    ]
    headline = f"recallable of {row['fund']}: {total} {currency}"
    return Explanation(headline, steps, {f"Rows, in {currency}": entries}, about={"subject": row["fund"]})


def series(question: Question) -> Explanation:
    """The explanation of one of a series' returns."""
    name, metric = (
        question.resolved("series", "SELECT series FROM series_returns"),
        SERIES_METRICS[question.chosen(SERIES_METRICS)],
    )
    [row] = question.rows("FROM series_returns WHERE series = ? AND metric = ?", name, metric)
    days = question.rows(
        "SELECT date, cashflow, valuation, is_imputed, growth, units, nav_per_unit, "
        f"{SOURCE} FROM series_nav WHERE series = ? ORDER BY date",
        name,
    )
    start, end, gain = (money(row[column]) for column in ("start_value", "end_value", "gain"))
    steps = [f"The window runs from {row['start_date']} to {row['end_date']}."] if days else []
    flows = None
    if metric == "twr":
        growths = " × ".join(
            ratio(day["growth"], 4) for day in days[1:] if day["valuation"] is not None or day["cashflow"]
        )
        steps += ["growth = (valuation + cash flow) ÷ previous valuation", f"twr = {growths} − 1"]
    elif metric == "modified_dietz":
        steps += [
            f"gain = end value − start value − net flows = {end} − {start} − {term(money(row['net_flows']))} = {gain}",
            f"modified_dietz = gain ÷ (start value + Σ flow × share of the window left) = {gain} ÷ "
            f"{money(row['average_capital'])}",
        ]
    else:
        steps.append(
            f"r = the annual rate at which {start} and the later flows grow to {end} = {ratio(row['annualised'], 6)}"
        )
        if days:
            later = [(day["date"], day["cashflow"]) for day in days[1:]]
            flows = [(row["start_date"], -row["start_value"]), *later, (row["end_date"], row["end_value"])]
    headline = f"{metric} of {name}: {compounded(row['period_return'], row['annualised'])}"
    return Explanation(headline, steps, {"Rows; a deposit is negative": days}, flows, {"subject": name})


def project(question: Question) -> Explanation:
    """The explanation of a project's NPV, IRR or payback."""
    name, metric = question.resolved("project", "SELECT project FROM project_metrics"), question.chosen(PROJECT_STEPS)
    [row] = question.rows("FROM project_metrics WHERE project = ?", name)
    flows = question.rows(
        f"""SELECT period, date, timing, amount, discount_factor, present_value, cumulative, cumulative_present_value,
                   {SOURCE}
            FROM project_cash_flows WHERE project = ? ORDER BY position""",
        name,
    )
    result = (
        money(row[metric])
        if metric == "npv"
        else percent(row[metric])
        if "irr" in metric
        else f"{ratio(row[metric])} periods"
    )
    step = PROJECT_STEPS[metric].format(rate=row["discount_rate"], per_year=row["compounds_per_year"])
    return Explanation(
        f"{metric} of {name}: {result}", [f"{step} = {result}"], {"Cash flows": flows}, about={"subject": name}
    )
