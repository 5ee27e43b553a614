"""Explains the figures and scores of a company's scorecard."""

import re

from pipelines.explain.explanation import Explanation, Question, Record
from pipelines.formatting import ratio

DEBT, EQUITY = "{short_term_debt} + {long_term_debt}", "{total_stockholders_equity}"
# Braces name columns of company_scorecards or financial_statements.
FORMULAS = {
    "dcf_discount": "({dcf} − {price}) ÷ {dcf}",
    "pe": "{pe}, as FMP gives it",
    "peg": "{peg}, as FMP gives it",
    "price_target_upside": "({price_target} − {price}) ÷ {price}",
    "gross_margin": "{gross_margin}, as FMP gives it",
    "roic": (
        f"{{operating_income}} × (1 − {{tax_rate}}) ÷ ({{total_stockholders_equity}} + {DEBT} − "
        f"{{cash_and_cash_equivalents}})"
    ),
    "wacc": (
        f"({{risk_free_rate}} + {{beta}} × {{equity_risk_premium}}) on {{market_cap}} × {{fx_rate}}, "
        f"and {{cost_of_debt}} × (1 − {{tax_rate}}) on {DEBT}"
    ),
    "fcf_yield": "{free_cash_flow} ÷ ({market_cap} × {fx_rate})",
    "net_debt_to_ebitda": f"({DEBT} − {{cash_and_cash_equivalents}}) ÷ {{ebitda}}",
    "altman_z": (
        "(1.2 × ({total_current_assets} − {total_current_liabilities}) + 1.4 × {retained_earnings} + 3.3 × "
        "{ebit} + {revenue}) ÷ {total_assets} + 0.6 × {market_cap} × {fx_rate} ÷ {total_liabilities}"
    ),
    "interest_coverage": "{ebit} ÷ {interest_expense}, or 999 without interest",
    "insider_net_shares": "{shares_acquired} − {shares_disposed_of}, in this quarter and the one before",
    "insider_buy_value": "{shares_acquired} × {price}",
    "insider_sell_value": "{shares_disposed_of} × {price}",
}
FCF_YIELD_WITHOUT_STATEMENTS = "1 ÷ {price_to_free_cash_flow}, as FMP gives it"
LEVERAGE = ("leverage_status", "leverage")
CARDS = {"valuation": "valuation", "quality": "quality", "safety": "safety", "insider": "insiders"}
SCORES = {f"{name}{ending}": name for name in CARDS for ending in ("_score", "_status", "")} | {"insiders": "insider"}
OTHER_NAMES = {name: name for name in (*SCORES, *LEVERAGE)} | {
    "p_e": "pe",
    "z_score": "altman_z",
    "shares_net": "insider_net_shares",
}
PLACEHOLDER = re.compile(r"\{(\w+)\}")


def company(question: Question) -> Explanation:
    """The explanation of one of a company's ratios, scores or statuses."""
    from pipelines.explain.replies import Replies  # Polars is slow to import, and no other kind needs it

    symbol = question.resolved("company", "SELECT symbol FROM company_scorecards")
    metric = question.chosen([next(iter(SCORES)), *list(CARDS)[1:], *FORMULAS, LEVERAGE[0]], OTHER_NAMES)
    [card] = question.rows("FROM company_scorecards WHERE symbol = ?", symbol)
    used = question.rows(
        "FROM financial_statements WHERE symbol = ? AND basis = ? AND fiscal_year = ? AND period = ?",
        *(card[column] for column in ("symbol", "statement_basis", "fiscal_year", "period")),
    )
    values = (used[0] if used else {}) | card
    replies = Replies(question, symbol, card["date"])
    tables: dict[str, list[Record]] = {}
    if metric.startswith("insider"):
        shares, tables["Insiders' shares, in this quarter and the one before"] = replies.insider_shares()
        values |= shares
    if metric == "fcf_yield" and None in (values.get("free_cash_flow"), card["market_cap"]):
        multiple, tables["FMP's ratio"] = replies.price_to_free_cash_flow()
        values |= multiple
    if metric in FORMULAS:
        result, steps = _formatted(card[metric]), [_worked_formula(metric, values)]
    elif metric in LEVERAGE:
        result, steps = card["leverage_status"], [_worked_formula("net_debt_to_ebitda", values), _leverage_step(card)]
    else:
        result, steps, tables["Signals"] = _explain_card(question, SCORES[metric], values)
    tables["The latest replies"] = replies.latest()
    steps += (
        [f"The statements are {card['statement_basis']}, to {card['period_end']}, in {card['statement_currency']}."]
        if used
        else []
    )
    steps += [f"Note: {card['notes']}"] if card["notes"] else []
    return Explanation(f"{metric} of {symbol}: {result}", steps, tables, about={"subject": symbol})


def _explain_card(question: Question, name: str, values: Record) -> tuple[str, list[str], list[Record]]:
    """The result, steps and signals of one part of the scorecard, such as valuation."""
    signals = question.rows(
        "SELECT signal, value, band, band_range, points FROM scorecard_signals WHERE symbol = ? AND card = ?",
        *(values["symbol"], CARDS[name]),
    )
    status, steps = values[f"{name}_status"], [_worked_formula(row["signal"], values) for row in signals]
    if (score := values.get(f"{name}_score")) is None:
        return status, steps, signals
    points = " + ".join(f"({row['points']})" for row in signals if row["points"] is not None)
    return f"{score}, {status}", [*steps, f"{name}_score = {points} = {score}"], signals


def _leverage_step(card: Record) -> str:
    """The step that shows the leverage bands and the company's status."""
    from metrics_core.companies import bands

    *closed, last = bands.LEVERAGE.bands
    scale = ", ".join(f"{band.label} {'up to' if band.below is None else 'below'} {band.edge:g}" for band in closed)
    return f"leverage_status = by net_debt_to_ebitda: {scale}, else {last.label} = {card['leverage_status']}"


def _worked_formula(metric: str, values: Record) -> str:
    """The metric's formula in names, then with its values, then its result."""
    formula, indent = FORMULAS[metric], " " * len(metric)
    if metric == "fcf_yield" and values.get("price_to_free_cash_flow"):
        formula = FCF_YIELD_WITHOUT_STATEMENTS
    for usual, used in _replaced_terms(values).items():
        formula = formula.replace(usual, used)
    if formula.startswith(f"{{{metric}}}"):
        return f"{metric} = {formula.format_map({metric: _formatted(values[metric])})}"
    filled = PLACEHOLDER.sub(lambda name: _formatted(values.get(name[1])), formula)
    words = PLACEHOLDER.sub(r"\1", formula)
    return f"{metric} = " + f"\n{indent} = ".join(dict.fromkeys([words, filled, _formatted(values[metric])]))


def _replaced_terms(values: Record) -> dict[str, str]:
    """What the formulas use for this company in place of their usual terms."""
    import polars as pl

    from metrics_core.companies import formulas

    lines = {line: values.get(line) for line in ("ebit", "ebitda", "operating_income", "depreciation_and_amortization")}
    statement = pl.DataFrame([lines], schema=dict.fromkeys(lines, pl.Float64))
    ebit, ebitda = statement.select(ebit=formulas.EBIT, ebitda=formulas.EBITDA).row(0)
    terms = [
        (ebit != lines["ebit"], "{ebit}", "{operating_income}"),
        (ebitda != lines["ebitda"], "{ebitda}", "({operating_income} + {depreciation_and_amortization})"),
        ((values.get("interest_expense") or 0) < 0, "{interest_expense}", "|{interest_expense}|"),
        (values.get("minority_interest"), EQUITY, f"{EQUITY} + {{minority_interest}}"),
        (values.get("debt_source") not in (None, "debt_lines"), DEBT, "{debt}"),
    ]
    return {usual: used for applies, usual, used in terms if applies}


def _formatted(value: float | None) -> str:
    """The number as text: without decimals if it is whole or large, else with four."""
    return ratio(value, 0) if value is not None and (value == round(value) or abs(value) >= 1e5) else ratio(value, 4)
