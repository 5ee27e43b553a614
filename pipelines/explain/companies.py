import re

from pipelines.explain.explanation import Explanation, Question, Record
from pipelines.formatting import ratio

DEBT = "{short_term_debt} + {long_term_debt}"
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
}
FCF_YIELD_WITHOUT_STATEMENTS = "1 ÷ {price_to_free_cash_flow}, as FMP gives it"
CARDS = {"valuation": "valuation", "quality": "quality", "safety": "safety", "insider": "insiders"}
SCORES = {f"{name}{ending}": name for name in CARDS for ending in ("_score", "_status", "")} | {"insiders": "insider"}
PLACEHOLDER = re.compile(r"\{(\w+)\}")


def company(question: Question) -> Explanation:
    symbol = question.resolved("company", "SELECT symbol FROM company_scorecards")
    metric = question.chosen([next(iter(SCORES)), *list(CARDS)[1:], *FORMULAS], SCORES)
    [card] = question.rows("FROM company_scorecards WHERE symbol = ?", symbol)
    used = question.rows(
        "FROM financial_statements WHERE symbol = ? AND basis = ? AND fiscal_year = ? AND period = ?",
        *(card[column] for column in ("symbol", "statement_basis", "fiscal_year", "period")),
    )
    values = (used[0] if used else {}) | card | _implied_inputs(card)
    tables: dict[str, list[Record]] = {}
    if metric in FORMULAS:
        result, steps = _shown(card[metric]), [_worked(metric, values)]
    else:
        name = SCORES[metric]
        signals = question.rows(
            "SELECT signal, value, band, band_range, points FROM scorecard_signals WHERE symbol = ? AND card = ?",
            symbol,
            CARDS[name],
        )
        result, steps, tables = (
            card[f"{name}_status"],
            [_worked(row["signal"], values) for row in signals],
            {"Signals": signals},
        )
        if (score := card.get(f"{name}_score")) is not None:
            points = " + ".join(f"({row['points']})" for row in signals if row["points"] is not None)
            result, steps = f"{score}, {result}", [*steps, f"{name}_score = {points} = {score}"]
    tables["The latest replies"] = question.rows(
        """SELECT endpoint, max_by(source_file, (coalesce(fetched_on, DATE '1900-01-01'), source_file)) AS source
           FROM fmp_rows
           WHERE (symbol = $1 OR symbol IS NULL) AND problem_kind IS NULL AND coalesce(fetched_on <= $2, true)
           GROUP BY endpoint ORDER BY endpoint""",
        *(symbol, card["date"]),
    )
    steps += (
        [f"The statements are {card['statement_basis']}, to {card['period_end']}, in {card['statement_currency']}."]
        if used
        else []
    )
    steps += [f"Note: {card['notes']}"] if card["notes"] else []
    return Explanation(f"{metric} of {symbol}: {result}", steps, tables, about={"subject": symbol})


def _implied_inputs(card: Record) -> Record:
    """Inputs that the scorecard has no column for, but that follow from those it has."""
    inputs: Record = {"price_to_free_cash_flow": 1 / card["fcf_yield"] if card["fcf_yield"] else None}
    if card["price"] and None not in (card["insider_buy_value"], card["insider_net_shares"]):
        acquired = round(card["insider_buy_value"] / card["price"], 3)
        inputs |= {"shares_acquired": acquired, "shares_disposed_of": acquired - card["insider_net_shares"]}
    return inputs


def _worked(metric: str, values: Record) -> str:
    formula, indent = FORMULAS[metric], " " * len(metric)
    if metric == "fcf_yield" and values[metric] and any(values.get(n) is None for n in PLACEHOLDER.findall(formula)):
        formula = FCF_YIELD_WITHOUT_STATEMENTS
    if formula.startswith(f"{{{metric}}}"):
        return f"{metric} = {formula.format_map({metric: _shown(values[metric])})}"
    filled = PLACEHOLDER.sub(lambda name: _shown(values.get(name[1])), formula)
    words = PLACEHOLDER.sub(r"\1", formula)
    return f"{metric} = " + f"\n{indent} = ".join(dict.fromkeys([words, filled, _shown(values[metric])]))


def _shown(value: float | None) -> str:
    return ratio(value, 0) if value is not None and (value == round(value) or abs(value) >= 1e5) else ratio(value, 4)
