"""Every table, as a step that names its inputs by its parameters and its table by its return type."""

from metrics_core.actions.splits import splits
from metrics_core.market.prices import prices, reported_prices
from metrics_core.net_worth import net_worth, private_currencies
from metrics_core.portfolio.asset_returns import asset_returns
from metrics_core.portfolio.daily_returns import daily_returns
from metrics_core.portfolio.flows import flows
from metrics_core.portfolio.holdings import daily_holdings, holdings, realised_gains
from metrics_core.portfolio.valuation import daily_cash, daily_portfolio
from metrics_core.quotes.currencies_in_use import currencies_in_use, portfolio_currencies
from metrics_core.quotes.fx import fx_rates
from metrics_core.quotes.tables import CurrenciesInUse
from metrics_core.reconcile.statements import statement_checks
from pipelines.assets import analysis, bids, companies, health, inputs, portfolio, private, sharding, yahoo
from pipelines.assets.makers import Gathered, sharded
from pipelines.assets.steps import group, in_dependency_order

_currencies_in_use = Gathered(
    CurrenciesInUse, currencies_in_use, (portfolio_currencies, private_currencies, *companies.CURRENCIES)
)

STEPS = in_dependency_order(
    group("inputs", "Reading your files", inputs.run_parameters, *inputs.READERS, health.rejected_rows),
    group("ledger", "Building the ledger", *sharding.LEDGER),
    group(
        "market",
        "Gathering prices",
        _currencies_in_use,
        *yahoo.STEPS,
        reported_prices,
        splits,
        prices,
        fx_rates,
        bids.yahoo_bids,
        bids.daily_prices,
    ),
    group(
        "holdings",
        "Valuing holdings",
        *sharded(sharding.position_changes, holdings, realised_gains, daily_holdings, daily_cash, daily_portfolio),
    ),
    group(
        "returns",
        "Computing returns",
        *sharded(flows, daily_returns, portfolio.period_returns, asset_returns),
        *analysis.PERFORMANCE,
    ),
    group("allocation", "Weighing sleeves", *analysis.ALLOCATION),
    group("funds", "Measuring funds", *private.FUNDS),
    group("series", "Measuring series", *private.SERIES),
    group("projects", "Appraising projects", *private.PROJECTS),
    group("holdings", "Valuing holdings", net_worth),
    group("companies", "Scoring companies", *companies.STEPS),
    group("health", "Checking health", statement_checks, health.detected_issues, health.health_issues),
)
