import pytest

from metrics_core.actions.split_checks import split_issues
from metrics_core.issues import worst_first
from metrics_core.market.checks import adjusted_price_issues
from tests.brokers.exports import issues


@pytest.fixture(scope="module")
def found(result):
    """The issues of a module's `result`, those of its splits included."""
    of_splits = split_issues(result["split_reports"], result["splits"], result["ledger_entries"].lazy())
    return worst_first(
        [issues(result), *of_splits, *adjusted_price_issues(result["reported_prices"], result["splits"])]
    )
