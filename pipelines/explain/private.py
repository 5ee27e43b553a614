"""Explains the figures of funds, valuation series and projects."""

from pipelines.explain.explanation import SOURCE, Explanation, Question, Record, plain
from pipelines.formatting import compounded, money, multiple, percent, periods, ratio, term, without
from pipelines.known_totals import fund_rollups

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
    "value": "value",
    "gain": "gain",
}
FUND_NAMES = {"distributed": "distributions", "value": "nav"}
POOL_FORMULAS = {
    "irr": "the annual rate at which all the funds' dated cash flows and their NAV are worth 0",
    "dpi": "distributions ÷ paid_in = {distributions} ÷ {paid_in}",
    "rvpi": "nav ÷ paid_in = {nav} ÷ {paid_in}",
    "tvpi": "(distributions + nav) ÷ paid_in = ({distributions} + {nav}) ÷ {paid_in}",
    **dict.fromkeys(("paid_in", "distributions"), "the funds' sum, with each flow at its day's exchange rate"),
    **dict.fromkeys(("nav", "unfunded"), "the funds' sum, in the base currency"),
}
SERIES_NAMES = {"money_weighted": "mwr", "time_weighted": "twr", "end_value": "value"}
PROJECT_NAMES = {"payback": "payback_period", "discounted_payback": "discounted_payback_period"}
PROJECT_STEPS = {
    "npv": "npv = Σ amount ÷ (1 + {rate} ÷ {per_year})^period = the sum of the present values",
    "irr": "irr = the rate at which Σ amount ÷ (1 + rate ÷ {per_year})^period is 0, without the residual value",
    "irr_with_residual": "irr_with_residual = the rate at which Σ amount ÷ (1 + rate ÷ {per_year})^period is 0",
    "payback_period": "payback_period = where `cumulative` recovers to 0, interpolated, without the residual value",
    "discounted_payback_period": (
        "discounted_payback_period = where `cumulative_present_value` recovers to 0, interpolated"
    ),
    "discount_rate": "discount_rate = the annual rate that holdbook.toml sets, else the default",
}


def fund(question: Question) -> Explanation:
    """The explanation of one of a fund's metrics."""
    if not question.rows("FROM fund_metrics WHERE lower(fund) = lower(?)", question.name):
        for pool in fund_rollups(question.warehouse):
            if plain(question.name) in (pool["name"], plain(_pool_name(pool))):
                return _pool(question, pool)
    name, metric = question.resolved("fund", "SELECT fund FROM fund_metrics"), question.chosen(FUND_METRICS, FUND_NAMES)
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


def _pool_name(pool: Record) -> str:
    return f"Vintage {pool['vintage']}" if pool["vintage"] else "All funds"


def _pool(question: Question, pool: Record) -> Explanation:
    """The explanation of a figure of all funds, or of those of one vintage."""
    metric = question.chosen(POOL_FORMULAS, FUND_NAMES)
    funds = question.rows(
        """SELECT fund, currency, paid_in, distributions, nav, unfunded FROM fund_metrics
           WHERE vintage = coalesce(?, vintage) ORDER BY fund""",
        pool["vintage"],
    )
    shown = percent if metric == "irr" else multiple if metric.endswith("pi") else money
    result = f"{shown(pool[metric])} {without(pool['left_out'] if metric == 'nav' else [])}".rstrip()
    formula = POOL_FORMULAS[metric].format_map(
        {part: money(pool[part]) for part in ("paid_in", "distributions", "nav")}
    )
    headline = f"{metric} of {_pool_name(pool)}: {result}"
    return Explanation(headline, [f"{metric} = {formula} = {result}"], {"Funds, each in its own currency": funds})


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
        SERIES_METRICS[question.chosen(SERIES_METRICS, SERIES_NAMES)],
    )
    is_amount = metric in ("value", "gain")
    measure = "modified_dietz" if is_amount else metric
    [row] = question.rows("FROM series_returns WHERE series = ? AND metric = ?", name, measure)
    days = question.rows(
        "SELECT date, cashflow, valuation, is_imputed, growth, units, nav_per_unit, "
        f"{SOURCE} FROM series_nav WHERE series = ? ORDER BY date",
        name,
    )
    start, end, gain = (money(row[column]) for column in ("start_value", "end_value", "gain"))
    steps = [f"The window runs from {row['start_date']} to {row['end_date']}."] if days else []
    flows = None
    gain_step = (
        f"gain = end value − start value − net flows = {end} − {start} − {term(money(row['net_flows']))} = {gain}"
    )
    result = compounded(row["period_return"], row["annualised"])
    if is_amount:
        steps.append(gain_step if metric == "gain" else f"value = the latest valuation = {end}")
        result = f"{gain if metric == 'gain' else end} {row['currency']}"
    elif metric == "twr":
        growths = " × ".join(
            ratio(day["growth"], 4) for day in days[1:] if day["valuation"] is not None or day["cashflow"]
        )
        steps += ["growth = (valuation + cash flow) ÷ previous valuation", f"twr = {growths} − 1"]
    elif metric == "modified_dietz":
        steps += [
            gain_step,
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
    headline = f"{metric} of {name}: {result}"
    return Explanation(headline, steps, {"Rows; a deposit is negative": days}, flows, {"subject": name})


def project(question: Question) -> Explanation:
    """The explanation of a project's NPV, IRR or payback."""
    name, metric = (
        question.resolved("project", "SELECT project FROM project_metrics"),
        question.chosen(PROJECT_STEPS, PROJECT_NAMES),
    )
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
        if "irr" in metric or metric == "discount_rate"
        else f"{ratio(row[metric])} periods ({periods(row[metric], row['compounds_per_year'])})"
    )
    step = PROJECT_STEPS[metric].format(rate=row["discount_rate"], per_year=row["compounds_per_year"])
    return Explanation(
        f"{metric} of {name}: {result}", [f"{step} = {result}"], {"Cash flows": flows}, about={"subject": name}
    )
